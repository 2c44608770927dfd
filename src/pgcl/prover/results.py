"""What checking a claim yields. Plain data, which needs no solver to read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from pgcl.syntax.tree import Span

if TYPE_CHECKING:
    from pgcl.kernel.theorem import Proof

Verdict: TypeAlias = Literal["proved", "refuted", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Counterexample:
    """Where a claim is false. Every value is text in the language, so it can be pasted back.

    `state` is the initial state: the params, and each variable whose first value matters.
    `left` and `right` are the claim's two sides there; for a refinement, wp of its two programs
    at `post`. A side that `is_bound` errs in the claim's favour, and still breaks it.
    `fault` says what went wrong at `fault_span`, and `final_state` is a state that the run reached:
    the one in which the fault arose, or one that breaks a triple's postcondition.
    """

    state: dict[str, str]
    post: str | None = None
    left: str | None = None
    right: str | None = None
    left_is_bound: bool = False
    right_is_bound: bool = False
    fault: str | None = None
    fault_span: Span | None = None
    final_state: dict[str, str] | None = None

    def to_json(self) -> dict[str, Any]:
        found = {
            "post": self.post,
            "left": self.left,
            "right": self.right,
            "left_is_bound": self.left_is_bound,
            "right_is_bound": self.right_is_bound,
            "fault": self.fault,
            "fault_at": _place(self.fault_span),
            "final_state": self.final_state,
        }
        return {"state": self.state} | {key: value for key, value in found.items() if value}


@dataclass(frozen=True, kw_only=True)
class Result:
    """The verdict on a claim, a derivation's step, or (with `steps`) a whole derivation.

    `reason` is one sentence on the verdict. `obstacle` is what stopped the proof, where that is
    known, even if the claim was then refuted. `found` holds the annotations that the proof search
    invented, as text to paste into the program.
    """

    name: str
    line: int
    verdict: Verdict
    seconds: float
    reason: str
    span: Span
    counterexample: Counterexample | None = None
    proof: Proof | None = None
    found: tuple[str, ...] = ()
    obstacle: str | None = None
    obstacle_span: Span | None = None
    steps: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.name}: {self.verdict}; {self.reason}>"

    def to_json(self) -> dict[str, Any]:
        extras = {
            "counterexample": self.counterexample and self.counterexample.to_json(),
            "found": list(self.found),
            "obstacle": self.obstacle,
            "obstacle_at": _place(self.obstacle_span),
            "steps": list(self.steps),
        }
        return {
            "name": self.name,
            "line": self.line,
            "verdict": self.verdict,
            "seconds": round(self.seconds, 3),
            "reason": self.reason,
        } | {key: value for key, value in extras.items() if value}


def _place(span: Span | None) -> dict[str, int] | None:
    return {"line": span.line, "column": span.column} if span and span.line else None
