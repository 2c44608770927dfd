"""`--weights W...`, an option with any number of values, which click does not offer."""

from __future__ import annotations

import re

import click

_NAME = "--weights"
_OPTION = re.compile(r"--|-(?!inf|nan)[a-z]", re.IGNORECASE)  # `-1` is a weight, if a bad one


class WeightsCommand(click.Command):
    """Gives `--weights` every word up to the next option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        rewritten: list[str] = []
        gathering = False
        for word in args:
            if word == _NAME or word.startswith(f"{_NAME}="):
                gathering = True
                rewritten.append(f"{_NAME}={word.partition('=')[2]}")
            elif gathering and not _OPTION.match(word):
                rewritten.append(f"{_NAME}={word}")
            else:
                gathering = False
                rewritten.append(word)
        return super().parse_args(ctx, rewritten)


def _parse(_ctx: click.Context, _option: click.Parameter, words: tuple[str, ...]) -> object:
    if not words:
        return None
    from pgcl.sampling.numerals import parse_weights

    return parse_weights([word for word in words if word])


weights_option = click.option(
    _NAME,
    metavar="W...",
    multiple=True,
    callback=_parse,
    help="The outcomes' weights, such as 1 2 3, or 0.5 1/3 20%.",
)
