"""Z3 and cvc5, behind one call: a script goes in, and sat, unsat or unknown comes out.

Work is limited by the solvers' own step counts, so that a busy machine gives the same answers.
Each `turn` at one formula has its own seed.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, Literal, TypeAlias

from pgcl.kernel.smtlib import symbol_name
from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.models import Model
from pgcl.semantics.symbolic.terms import Term, Unsupported

Status: TypeAlias = Literal["sat", "unsat", "unknown"]

# How to search: by congruence and instantiation, by real algebra, or by eliminating quantifiers.
Method: TypeAlias = Literal["general", "linear", "algebra", "elimination"]


class Z3:
    def __init__(self, seed: int) -> None:
        import z3

        self._z3, self._seed = z3, seed
        self._context = z3.Context()

    def check(
        self, script: str, method: Method, turn: int, steps: int, seconds: float
    ) -> tuple[Status, Model | None]:
        z3, context = self._z3, self._context
        if method in ("general", "linear"):
            solver = z3.SimpleSolver(context)
            solver.set("random_seed", (self._seed + 1000 * turn) % 2**31)
            if method == "linear":
                solver.set("arith.solver", 2)  # several times faster under quantifiers
        elif method == "algebra":
            solver = z3.Tactic("qfnra-nlsat", context).solver()
        else:
            solver = z3.Then("simplify", "qe-light", "qe2", "smt", ctx=context).solver()
        solver.set("rlimit", min(steps, 2**32 - 1), "timeout", max(1, int(seconds * 1000)))
        solver.from_string(script)
        try:
            answer = solver.check()
        except z3.Z3Exception:
            return "unknown", None
        if answer == z3.unsat:
            return "unsat", None
        return ("sat", self._reader(solver.model())) if answer == z3.sat else ("unknown", None)

    def _reader(self, model: Any) -> Model:
        z3, context = self._z3, self._context
        sorts = {"Bool": z3.BoolSort, "Int": z3.IntSort, "Real": z3.RealSort}

        def value(unknown: Term) -> Term:
            name, domain = unknown.data
            kinds = [sorts[sort](context) for sort in (*domain, unknown.sort)]
            args = [
                kind.cast(arg is tm.TRUE if arg.sort == "Bool" else str(arg.data))
                for kind, arg in zip(kinds, unknown.args, strict=False)
            ]
            found = model.eval(z3.Function(symbol_name(name), *kinds)(*args), True)
            if z3.is_true(found) or z3.is_false(found):
                return tm.truth(z3.is_true(found))
            if z3.is_algebraic_value(found):
                found = found.approx(6)
            if not (z3.is_int_value(found) or z3.is_rational_value(found)):
                raise Unsupported("the model gives no number here")
            return tm.number(Fraction(found.as_string()))

        return value


class Cvc5:
    def __init__(self, seed: int) -> None:
        import cvc5

        self._cvc5, self._seed = cvc5, seed

    def check(
        self, script: str, method: Method, turn: int, steps: int, seconds: float
    ) -> tuple[Status, Model | None]:
        cvc5 = self._cvc5
        solver = cvc5.Solver(cvc5.TermManager())
        options = {
            "seed": self._seed + 1000 * turn,
            "rlimit-per": steps // 4,
            "tlimit-per": seconds * 1000 + 1,
        }
        for option, value in options.items():
            solver.setOption(option, str(int(value)))
        if "(forall " in script:
            solver.setOption("mbqi" if method == "elimination" else "full-saturate-quant", "true")
        parser = cvc5.InputParser(solver)
        parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, "(set-logic ALL)" + script, "goal")
        while not (command := parser.nextCommand()).isNull():
            if "(error" in command.invoke(solver, parser.getSymbolManager()):
                return "unknown", None
        try:
            answer = solver.checkSat()
        except RuntimeError:
            return "unknown", None
        return "unsat" if answer.isUnsat() else "sat" if answer.isSat() else "unknown", None


BACKENDS: dict[str, type[Z3] | type[Cvc5]] = {"z3": Z3, "cvc5": Cvc5}
