"""The values of one strongly connected component, given those of all that it leads to.

Not ending is worth 0 here. Wherever the demon can stay for ever without reward it is given one more
move, which leaves at once and gains 0. Policy iteration then starts from a policy that surely
leaves, and changes a move only for a strictly better one. Such a change cannot close a cycle
without reward, so each policy leaves too, and its equations have just one solution.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Sequence
from math import inf
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from pgcl.exact.elimination import EXIT, Row, eliminate, substitute
from pgcl.exact.lifting import exact_values
from pgcl.exact.mdp import Mdp, Objective, keep_to
from pgcl.semantics.values import Rational

# Below this size an exact solution costs no more than a guess in floats.
_WORTH_GUESSING = 12
_GUESSES = 200
_TOLERANCE = 1e-11


def exact(number: Rational) -> Any:
    return fmpq(number.numerator, number.denominator)


class _Move(NamedTuple):
    """An option, in the component's own numbering, with whole weights that sum to `total`."""

    source: int
    option: int | None
    row: Row
    total: int
    gain: Any
    """The reward and the exits' values, weighted like the row."""
    paid: bool


def _leaving_at_once(node: int) -> _Move:
    return _Move(node, None, {EXIT: 1}, 1, fmpq(0), False)


_Scaled: TypeAlias = tuple[list[Any], Any]
"""Values times a common scale, and the scale. Dividing them out would cost a gcd each."""


def solve_component(
    mdp: Mdp,
    members: Sequence[int],
    objective: Objective,
    values: list[Any],
    policy: dict[int, int],
    wanted: Collection[int] | None,
    deadline: float | None,
) -> None:
    """Fills in `values` (at least for the `wanted` members) and `policy`."""
    component = _Component(mdp, members, objective, values, deadline)
    own = None if wanted is None else [k for k, node in enumerate(members) if node in wanted]
    (solved, scale), chosen = component.solve(own)
    for k in range(len(members)) if own is None else own:
        values[members[k]] = solved[k] if scale == 1 or solved[k] is inf else solved[k] / scale
    for k, move in chosen.items():
        if move.option:
            policy[members[k]] = move.option


class _Component:
    def __init__(
        self,
        mdp: Mdp,
        members: Sequence[int],
        objective: Objective,
        values: Sequence[Any],
        deadline: float | None,
    ) -> None:
        self.size, self.maximise, self.deadline = len(members), objective.maximise, deadline
        self.moves: list[_Move] = []
        self.infinite: list[_Move] = []
        position, zero = {node: k for k, node in enumerate(members)}, fmpq(0)
        for source, node in enumerate(members):
            for option, (odds, targets) in enumerate(mdp.options[node]):
                reward = getattr(odds, objective.reward) if objective.reward else 0
                gain = exact(reward * odds.total) if reward else zero
                row: Row = {}
                kind = self.moves
                for weight, target in zip(odds.weights, targets, strict=True):
                    inner = position.get(target, EXIT)
                    row[inner] = row.get(inner, 0) + weight
                    if inner == EXIT:
                        if values[target] is inf:
                            kind = self.infinite
                        else:
                            gain += weight * values[target]
                kind.append(_Move(source, option, row, odds.total, gain, reward > 0))

    def solve(self, wanted: Collection[int] | None) -> tuple[_Scaled, dict[int, _Move]]:
        moves = self.moves
        if len(moves) + len(self.infinite) == self.size:
            return self._without_demon(wanted), {}
        if self.maximise and (endless := self._endless()):
            return ([inf] * self.size, 1), self._towards(moves, endless)
        staying = self._staying([m for m in moves if not m.paid and EXIT not in m.row])
        idle = {move.source: move for move in staying}
        moves = moves + [_leaving_at_once(node) for node in idle]
        policy = self._first_policy(moves)
        if len(policy) < self.size:
            moves = self._surely_leaving(moves)
            policy = self._first_policy(moves)
        values, scale = self._iterate(moves, policy)
        policy.update((k, move) for k, move in idle.items() if values[k] == 0)
        return (values, scale), policy

    def _without_demon(self, wanted: Collection[int] | None) -> _Scaled:
        if self.infinite:
            return [inf] * self.size, 1
        if not any(EXIT in move.row for move in self.moves):
            return [inf if any(move.paid for move in self.moves) else fmpq(0)] * self.size, 1
        return self._evaluate(self.moves, wanted)

    def _evaluate(self, policy: Sequence[_Move], wanted: Collection[int] | None) -> _Scaled:
        """The exact values of a policy that surely leaves."""
        if not any(move.paid for move in policy):
            first, *others = (move.gain / move.row[EXIT] for move in policy if EXIT in move.row)
            if all(worth == first for worth in others):
                return [first] * self.size, 1
        rows = [{k: fmpq(weight) for k, weight in move.row.items()} for move in policy]
        return exact_values(rows, [move.gain for move in policy], wanted, self.deadline)

    def _arriving(self, moves: Iterable[_Move]) -> list[list[_Move]]:
        """The moves that may lead to each node. Those that may leave come last, at `EXIT`."""
        arriving: list[list[_Move]] = [[] for _ in range(self.size + 1)]
        for move in moves:
            for target in move.row:
                arriving[target].append(move)
        return arriving

    def _towards(self, moves: Sequence[_Move], *stages: Iterable[_Move]) -> dict[int, _Move]:
        """Moves that head for those of the first stage, or failing that, of the next."""
        arriving = self._arriving(moves)
        policy: dict[int, _Move] = {}
        for stage in stages:
            pending = list(stage)
            for move in pending:
                if move.source not in policy:
                    policy[move.source] = move
                    pending += arriving[move.source]
        return policy

    def _staying(self, moves: Sequence[_Move]) -> list[_Move]:
        """The most of these moves that lead only out, or to nodes that have one of them."""
        arriving, left = self._arriving(moves), [0] * self.size
        for move in moves:
            left[move.source] += 1
        dropped: set[int] = set()
        lost = [node for node, count in enumerate(left) if not count]
        for node in lost:
            for move in arriving[node]:
                if id(move) not in dropped:
                    dropped.add(id(move))
                    left[move.source] -= 1
                    if not left[move.source]:
                        lost.append(move.source)
        return [move for move in moves if id(move) not in dropped]

    def _endless(self) -> list[_Move]:
        """Moves by which a maximiser gets ∞: out to such a value, or round a cycle with reward."""
        if self.infinite:
            return self.infinite
        moves = [move for move in self.moves if EXIT not in move.row]
        while any(move.paid for move in moves):
            keep_to(self.deadline)
            paid = [move for move in moves if move.paid]
            policy = self._towards(moves, paid)
            kept = self._staying([move for move in moves if move.source in policy])
            if len(kept) == len(moves):
                return list(policy.values())
            moves = kept
        return []

    def _surely_leaving(self, moves: list[_Move]) -> list[_Move]:
        """The moves that a minimiser can make and still be sure of a finite value."""
        while True:
            keep_to(self.deadline)
            able = self._towards(moves, [move for move in moves if EXIT in move.row])
            kept = self._staying([move for move in moves if move.source in able])
            if len(kept) == len(moves):
                return moves
            moves = kept

    def _first_policy(self, moves: Sequence[_Move]) -> dict[int, _Move]:
        """Heads for the exits that the demon likes best."""
        exits = [(move.gain / move.row[EXIT], move) for move in moves if EXIT in move.row]
        best = (max if self.maximise else min)((worth for worth, _ in exits), default=0)
        favourites = [move for worth, move in exits if worth == best]
        return self._towards(moves, favourites, [move for _, move in exits])

    def _iterate(self, moves: Sequence[_Move], policy: dict[int, _Move]) -> _Scaled:
        """Improves the policy until it is optimal. A node that has no move in it is worth ∞."""
        choices: list[list[_Move]] = [[] for _ in range(self.size)]
        for move in moves:
            choices[move.source].append(move)
        demonic = [node for node in policy if len(choices[node]) > 1]
        if len(demonic) >= _WORTH_GUESSING and len(policy) == self.size:
            self._guess(moves, policy)
        better = operator.gt if self.maximise else operator.lt
        while True:
            taken = [policy.get(node) or _leaving_at_once(node) for node in range(self.size)]
            values, scale = self._evaluate(taken, None)
            values.append(0)  # at EXIT
            for count, node in enumerate(demonic):
                if not count % 256:
                    keep_to(self.deadline)
                best = values[node]
                for move in choices[node]:
                    if move is not taken[node]:
                        worth = move.gain * scale
                        for target, weight in move.row.items():
                            worth += weight * values[target]
                        if better(worth := worth / move.total, best):
                            best, policy[node] = worth, move
            if all(policy[node] is taken[node] for node in demonic):
                return [values[k] if k in policy else inf for k in range(self.size)], scale

    def _guess(self, moves: Sequence[_Move], policy: dict[int, _Move]) -> None:
        """Policy iteration in floats, to spare most of the exact rounds. It decides nothing."""
        sign = 1 if self.maximise else -1
        options: list[list[tuple[float, Row, _Move]]] = [[] for _ in range(self.size)]
        try:
            for move in moves:
                shares = {target: weight / move.total for target, weight in move.row.items()}
                options[move.source].append((sign * float(move.gain / move.total), shares, move))
        except OverflowError:
            return
        trial = [next(o for o in options[k] if o[2] is policy[k]) for k in range(self.size)]
        sweep = [*policy, *reversed(policy)]
        for _ in range(_GUESSES):
            rows, values = [dict(shares) for _, shares, _ in trial], [gain for gain, _, _ in trial]
            try:
                order = eliminate(rows, values, (), self.deadline)
            except ZeroDivisionError:
                return
            substitute(rows, values, order, None, self.deadline)
            # It had a solution, so it surely leaves.
            policy.update((k, move) for k, (_, _, move) in enumerate(trial))
            values.append(0.0)
            improved = False
            for node in sweep:
                for option in options[node]:
                    worth = option[0]
                    for target, share in option[1].items():
                        worth += share * values[target]
                    if worth > values[node] + _TOLERANCE * abs(values[node]):
                        improved = improved or option is not trial[node]
                        values[node], trial[node] = worth, option
            if not improved:
                return
