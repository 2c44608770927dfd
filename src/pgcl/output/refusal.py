"""What cannot be drawn or compiled, and why."""

from __future__ import annotations

MAX_NODES = 10_000
MAX_STATES = 200_000

_Span = tuple[int, int, int, int]


class Refusal(ValueError):
    """The input is well formed, but has no such output, or passes a limit."""

    def __init__(self, message: str, help: str = "", span: _Span = (0, 0, 0, 0)) -> None:
        super().__init__(message, help, span)
        self.message, self.help, self.span = message, help, span

    def __str__(self) -> str:
        return f"{self.message}. {self.help}" if self.help else self.message
