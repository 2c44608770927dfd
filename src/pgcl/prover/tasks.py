"""The work that is sent to a worker. Importing this module loads no solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from pgcl.prover.results import Counterexample
from pgcl.syntax.claims import Claim, Signature
from pgcl.syntax.tree import Span

if TYPE_CHECKING:
    from pgcl.kernel.solver import Solver
    from pgcl.kernel.theorem import Proof

Backend: TypeAlias = Literal["z3", "cvc5"]
Effort: TypeAlias = Literal["quick", "thorough"]


@dataclass(frozen=True)
class Job:
    """`deadline` is a value of `time.monotonic()`, which all processes of a machine share."""

    signature: Signature
    claim: Claim
    backend: Backend
    seed: int
    deadline: float
    finite_states: bool = True

    def solver(self) -> Solver:
        from pgcl.kernel.solver import Solver

        return Solver(backend=self.backend, seed=self.seed, deadline=self.deadline)


@dataclass(frozen=True)
class Proved:
    proof: Proof


@dataclass(frozen=True)
class Refuted:
    reason: str
    counterexample: Counterexample


@dataclass(frozen=True)
class Stuck:
    """Why the proof stopped, and the initial states at which the solver doubts the claim."""

    reason: str
    span: Span | None = None
    states: tuple[Mapping[str, Any], ...] = ()


def prepare() -> None:
    """Loads what nearly every claim needs, once, before the workers are forked."""
    import z3  # noqa: F401

    import pgcl.prover.proof  # noqa: F401


def prepare_to_explore() -> None:
    """Loads the rest, once some proof has failed or is slow."""
    import pgcl.prover.finite
    import pgcl.prover.refutation.search  # noqa: F401


def prove(job: Job) -> Proved | Stuck:
    from pgcl.prover import proof

    try:
        return Proved(proof.prove(job.signature, job.claim, job.solver(), job.finite_states))
    except proof.Unproved as stuck:
        return Stuck(stuck.reason, stuck.span, tuple(stuck.states))


def explore(
    job: Job, effort: Effort, suggested: Sequence[Mapping[str, Any]] = ()
) -> Proved | Refuted | None:
    """Looks for a counterexample, and for a proof that visits every state."""
    from pgcl.prover import finite
    from pgcl.prover.refutation.search import QUICK, THOROUGH, refute

    quick = effort == "quick"
    signature, claim = job.signature, job.claim
    if quick and (refuted := refute(signature, claim, suggested, QUICK, job.deadline)):
        return refuted
    if job.finite_states:
        limits = finite.SMALL if quick else finite.LARGE
        if theorem := finite.prove_claim(job.solver(), signature, claim, limits):
            return Proved(theorem.record())
    return None if quick else refute(signature, claim, suggested, THOROUGH, job.deadline)
