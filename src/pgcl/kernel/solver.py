"""Discharging obligations. Only `unsat` discharges one."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pgcl.kernel import instances, smtlib, weaken
from pgcl.kernel.backends import BACKENDS, Method, Status
from pgcl.kernel.judgements import explain
from pgcl.kernel.lemmas import trusted_facts
from pgcl.kernel.theorem import Obligation
from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.definedness import Label, Requirement
from pgcl.semantics.symbolic.models import Model
from pgcl.semantics.symbolic.space import Space
from pgcl.semantics.symbolic.terms import FALSE, Term

_STEPS = 250_000  # of the solver's own, for each unit of effort
_INSTANCES = 1500
_MOST_ALONE = 24  # more requirements than this are asked together

_STATUS = "\n(set-logic ALL)\n(set-info :status unsat)\n"
_CHECK = "(check-sat)\n"

_T = TypeVar("_T")


class OutOfTime(Exception):
    pass


class Open(Exception):
    """An obligation that was not discharged. With a model it is false; without, it may be true."""

    def __init__(self, label: Label, space: Space, answer: Answer) -> None:
        super().__init__(explain(label))
        self.label, self.space, self.answer = label, space, answer


@dataclass(frozen=True)
class Answer:
    status: Status
    formula: Term
    model: Model | None = None
    script: str = ""
    trusted: tuple[str, ...] = ()
    digest: str = ""


class Solver:
    """`memory` holds obligations that earlier solvers discharged, by digest. It is trusted."""

    def __init__(
        self,
        backend: str = "z3",
        seed: int = 0,
        deadline: float = math.inf,
        memory: Mapping[str, Obligation] | None = None,
    ) -> None:
        self._memory = memory
        self.deadline = deadline
        self.effort = 1  # the search raises it while `gave_up` is set
        self.gave_up = False
        # The search may offer an easier formula, whose models end work on an obligation early.
        self.easier: Callable[[Term], Term | None] = lambda _: None
        self._backend = BACKENDS[backend](seed)
        self._answers: dict[tuple[Term, int], Answer] = {}
        self._remembered: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], _T]) -> _T:
        if key not in self._remembered:
            self._remembered[key] = make()
        found: _T = self._remembered[key]
        return found

    def check(self, formula: Term, obligation: bool = False) -> Answer:
        """Whether the formula has a model. A model may misread sums and powers."""
        known = self._answers.get((formula, 0)) or self._answers.get((formula, self.effort))
        answer = known or self._ask(formula, obligation)
        self._answers[formula, self.effort if answer.status == "unknown" else 0] = answer
        self.gave_up |= answer.status == "unknown"
        return answer

    def _ask(self, formula: Term, obligation: bool) -> Answer:
        if formula is FALSE:
            return Answer("unsat", formula, script=smtlib.script([formula]))
        digest = ""
        if self._memory is not None:
            digest = _digest(formula)
            if known := self._memory.get(digest):
                script = known.smtlib.partition(_STATUS)[2].removesuffix(_CHECK)
                return Answer("unsat", formula, None, script, known.trusted, digest)
        facts = dict(_facts(formula, self.effort))
        answer = self._solve(formula, facts, obligation, digest)
        if answer.status == "sat" and obligation and (more := dict(_facts(formula, 2))) != facts:
            return self._solve(formula, more, obligation, digest)
        return answer

    def _solve(
        self, formula: Term, facts: dict[Term, str], obligation: bool, digest: str
    ) -> Answer:
        whole = tm.and_(formula, *facts)
        for turn, (attempt, method, share) in enumerate(_attempts(whole, facts, self.effort)):
            seconds = min(self.deadline - time.monotonic(), 3.0 * self.effort)
            if seconds <= 0:
                raise OutOfTime
            script = smtlib.script([attempt])
            steps = int(_STEPS * self.effort * share)
            status, model = self._backend.check(script, method, turn, steps, seconds)
            if status != "unsat" and obligation and turn == 0 and (easier := self.easier(formula)):
                found, small = self._backend.check(
                    smtlib.script([easier]), "general", 0, steps, seconds
                )
                if found == "sat":
                    return Answer("sat", formula, small)
            if status == "unsat" or (status == "sat" and attempt is whole):
                trusted = tuple(dict.fromkeys(facts.values()))
                return Answer(status, formula, model, script, trusted, digest)
        return Answer("unknown", formula)

    def prove(self, space: Space, assumed: Term, needs: Iterable[Requirement]) -> list[Obligation]:
        """Shows that the requirements follow from the assumption and the types, or raises Open."""
        pending = list(needs)
        if len(pending) > _MOST_ALONE:
            answer = self._counter(space, assumed, tm.and_(*[need.holds for need in pending]))
            if answer.status == "unsat":
                name = f"{explain(pending[0].label)}; and {len(pending) - 1} more such"
                return [_obligation(name, pending[0].label, answer)]
            middle = len(pending) // 2
            halves = (pending[:middle], pending[middle:])
            return [each for half in halves for each in self.prove(space, assumed, half)]
        done = []
        for need in pending:
            cases = _cases(need.holds)
            for position, case in enumerate(cases, 1):
                answer = self._counter(space, assumed, case)
                if answer.status != "unsat":
                    raise Open(need.label, space, answer)
                part = f" (part {position} of {len(cases)})" if len(cases) > 1 else ""
                done.append(_obligation(explain(need.label) + part, need.label, answer))
        return done

    def _counter(self, space: Space, assumed: Term, holds: Term) -> Answer:
        failure = space.lean(tm.and_(assumed, tm.not_(holds)))
        return self.check(tm.and_(space.background(failure), failure), obligation=True)


def _digest(formula: Term) -> str:
    """Of the term itself: its script leaves out what each sum adds up."""
    digest, position = hashlib.sha256(), dict[Term, int]()
    for part in tm.subterms(formula):
        position[part] = len(position)
        operands = [position[arg] for arg in part.args]
        digest.update(repr((part.op, part.sort, part.data, operands)).encode())
    return digest.hexdigest()


def _cases(goal: Term) -> list[Term]:
    """Formulas that together say the goal. Quantified parts are far easier one at a time."""
    if not goal.height:
        return [goal]
    if goal.op == "and":
        return [case for part in goal.args for case in _cases(part)]
    if goal.op == "not" and goal.args[0].op == "and":
        *premises, last = goal.args[0].args
        return [tm.implies(tm.and_(*premises), case) for case in _cases(tm.not_(last))]
    return [goal]


def _obligation(name: str, label: Label, answer: Answer) -> Obligation:
    comment = " ".join(name.split())
    text = f"; unsat means: {comment}{_STATUS}{answer.script}{_CHECK}"
    return Obligation(name, text, label.span, answer.trusted, answer.digest)


def _facts(formula: Term, effort: int) -> Iterator[tuple[Term, str]]:
    return ((fact, statement) for statement, fact in trusted_facts(formula, effort > 1))


def _attempts(
    formula: Term, facts: dict[Term, str], effort: int
) -> Iterator[tuple[Term, Method, float]]:
    """Formulas whose `unsat` is enough, each with a method and its share of the effort.

    Trusted facts that are added on the way are recorded in `facts`.
    """
    parts = list(tm.subterms(formula))
    operators = {part.op for part in parts}
    nonlinear = operators & {"monomial", "times", "inverse"} or any(
        part.op in ("div", "mod") and part.args[1].op != "number" for part in parts
    )
    linear = not (nonlinear or operators & {"floor", "div", "mod"})
    functions = any(part.args and part.op in ("symbol", "sum", "power") for part in parts)
    whole_numbers = any(part.op == "symbol" and part.sort == "Int" for part in parts)
    quantified = "forall" in operators
    if nonlinear and not (functions or whole_numbers or quantified or "floor" in operators):
        yield formula, "algebra", 1
    yield (
        formula,
        "linear" if linear and quantified else "general",
        4 if not quantified else 2 if functions else 0.2,
    )
    if not quantified:
        if nonlinear:
            yield weaken.to_reals(formula), "algebra", 1
        return
    yield formula, "elimination" if not functions else "linear" if linear else "general", 2
    for reach in range(2 if effort == 1 else 3):
        ground = instances.instantiate(formula, reach, _INSTANCES * effort)
        if more := {fact: why for fact, why in _facts(ground, effort) if fact not in facts}:
            facts.update(more)
            ground = instances.instantiate(tm.and_(formula, *facts), reach, _INSTANCES * effort)
        ground = instances.forget_quantifiers(ground)
        yield ground, "linear" if linear and quantified else "general", 8
        if nonlinear and not reach:
            yield weaken.to_reals(ground), "algebra", 1
    yield formula, "general", 1
