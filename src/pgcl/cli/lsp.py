"""`pgcl lsp`."""

from __future__ import annotations

import sys
from importlib.util import find_spec

import click

from pgcl.cli import common


@click.command("lsp")
@common.timeout_option
@common.jobs_option
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # some editors add it
def command(timeout: float, jobs: int | None) -> None:
    """Start the language server, on standard input and output.

    An editor starts it, and then shows errors and each claim's verdict as you type.
    """
    if not timeout > 0:
        raise click.BadParameter("it must be a positive number of seconds", param_hint="--timeout")
    if find_spec("pygls") is None:
        raise click.UsageError("the language server needs pygls: `pip install 'pgcl[lsp]'`")
    if sys.stdin.isatty():
        print("pgcl lsp waits for an editor on standard input; Ctrl-D ends it.", file=sys.stderr)
    from pgcl.prover.check import shared_workers

    shared_workers()  # first, so that the solver loads while pygls does
    from pgcl.lsp.server import serve

    sys.exit(serve(timeout, jobs))
