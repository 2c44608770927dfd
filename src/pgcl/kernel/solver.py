"""Discharging obligations. Only `unsat` discharges one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from pgcl.kernel import smtlib, weaken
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
_MOST_ALONE = 24  # more requirements than this are asked together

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


class Solver:
    def __init__(self, backend: str = "z3", seed: int = 0, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self.effort = 1  # the search raises it while `gave_up` is set
        self.gave_up = False
        self._backend = BACKENDS[backend](seed)
        self._answers: dict[tuple[Term, int], Answer] = {}
        self._remembered: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], _T]) -> _T:
        if key not in self._remembered:
            self._remembered[key] = make()
        found: _T = self._remembered[key]
        return found

    def check(self, formula: Term) -> Answer:
        """Whether the formula has a model. A model may misread sums and powers."""
        known = self._answers.get((formula, 0)) or self._answers.get((formula, self.effort))
        answer = known or self._ask(formula)
        self._answers[formula, self.effort if answer.status == "unknown" else 0] = answer
        self.gave_up |= answer.status == "unknown"
        return answer

    def _ask(self, formula: Term) -> Answer:
        if formula is FALSE:
            return Answer("unsat", formula, script=smtlib.script([formula]))
        facts = list(trusted_facts(formula))
        trusted = tuple(dict.fromkeys(statement for statement, _ in facts))
        whole = tm.and_(formula, *[fact for _, fact in facts])
        for attempt, method in _attempts(whole):
            seconds = min(self.deadline - time.monotonic(), 2.0 * self.effort)
            if seconds <= 0:
                raise OutOfTime
            script = smtlib.script([attempt])
            status, model = self._backend.check(script, method, _STEPS * self.effort, seconds)
            if status == "unsat" or (status == "sat" and attempt is whole):
                return Answer(status, formula, model, script, trusted)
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
            answer = self._counter(space, assumed, need.holds)
            if answer.status != "unsat":
                raise Open(need.label, space, answer)
            done.append(_obligation(explain(need.label), need.label, answer))
        return done

    def _counter(self, space: Space, assumed: Term, holds: Term) -> Answer:
        failure = tm.and_(assumed, tm.not_(holds))
        return self.check(tm.and_(space.background(failure), failure))


def _obligation(name: str, label: Label, answer: Answer) -> Obligation:
    comment = " ".join(name.split())
    header = f"; unsat means: {comment}\n(set-logic ALL)\n(set-info :status unsat)\n"
    return Obligation(name, f"{header}{answer.script}(check-sat)\n", label.span, answer.trusted)


def _attempts(formula: Term) -> Iterator[tuple[Term, Method]]:
    parts = list(tm.subterms(formula))
    operators = {part.op for part in parts}
    nonlinear = operators & {"monomial", "times", "inverse"}
    functions = "sum" in operators or any(part.op == "symbol" and part.args for part in parts)
    whole_numbers = any(part.op == "symbol" and part.sort == "Int" for part in parts)
    if nonlinear and not (functions or whole_numbers or operators & {"forall", "floor", "power"}):
        yield formula, "algebra"
    yield formula, "general"
    if nonlinear:
        yield weaken.to_reals(formula), "algebra"
    if "forall" in operators and not functions:
        yield formula, "elimination"
