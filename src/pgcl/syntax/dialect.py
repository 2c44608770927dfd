"""Tells the brace dialect from the native language, by the text alone."""

from __future__ import annotations

import re

_COMMENT = re.compile(r"(?:--|//|#).*")
_ARGS = re.compile(r"\s*//\s*ARGS:")
_NATIVE = re.compile(
    r"^[ \t]*(?:type|param|var|function|program|claim|lemma|derivation)[ \t]+\w"
    r"|^[ \t]*const[ \t]+\w+[ \t]*=|[⊕⊓∈]|\(\+\)|\b(?:fi|od)[ \t]*;?$",
    re.IGNORECASE | re.MULTILINE,
)
_BRACE = re.compile(
    r"(?:^|;)[ \t]*(?:(?:nat|int|real|bool|nparam|rparam)[ \t]+\w|const[ \t]+\w+[ \t]*:=)"
    r"|\)\s*\{|\}\s*\[",
    re.MULTILINE,
)


def is_brace(text: str) -> bool:
    """Whether it has an `ARGS` line, or else shows the brace dialect before anything native."""
    code = _COMMENT.sub("", text)
    native, brace = _NATIVE.search(code), _BRACE.search(code)
    if native is None:
        return brace is not None or _ARGS.match(text) is not None
    if brace is None or native.start() < brace.start():
        return False
    # A native file may have a slip such as `int x`, but declares nothing in the native way by it.
    return _ARGS.match(text) is not None
