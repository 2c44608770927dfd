"""`pgcl wp`."""

from __future__ import annotations

import sys

import click

from pgcl.cli import common


@click.command("wp")
@click.argument("file")
@click.option(
    "--post", required=True, metavar="EXPR", help="The post-expectation, such as '[x = 1]'."
)
@click.option("--steps", is_flag=True, help="Lay the calculation out line by line.")
@common.program_option
@common.set_option
@common.json_option
def command(
    file: str, post: str, steps: bool, program: str | None, settings: dict[str, str], as_json: bool
) -> None:
    """Calculate the weakest pre-expectation of a loop-free program.

    That is the expected final value of EXPR, with the demon doing its worst, as an expression in
    the initial state. It can be pasted into a claim.
    """
    from pgcl import load

    result = load(file).wp(post, program=program, initial=settings, steps=steps)
    for warning in result.warnings:
        print(warning.render("warning"), file=sys.stderr)
    if as_json:
        common.print_json(result.to_json())
    else:
        print(result)
