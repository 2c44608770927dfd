"""Runs LALR tables one token at a time, so that a dialect can ask what may come next."""

from __future__ import annotations

from pgcl.syntax.limits import MAX_DEPTH
from pgcl.syntax.parsing.nodes import Syntax, Token
from pgcl.syntax.parsing.tables import END, Rule, Tables

# No level of nesting leaves more than this many symbols waiting.
_MAX_STACK = 12 * MAX_DEPTH
_NOTHING = Token("", "", 1, 1, 1)


class Parser:
    def __init__(self, tables: Tables, start: str) -> None:
        self._actions, self._rules = tables.actions, tables.rules
        first, self._final = tables.starts[start]
        self._states = [first]
        self._taken: list[Token] = []
        self.stack: list[Syntax] = []
        """What is read and not yet part of something larger. At the end: the whole tree."""

    @property
    def too_deep(self) -> bool:
        return len(self.stack) > _MAX_STACK

    def accepts(self, kind: str) -> bool:
        """Whether a token of this kind may come next."""
        actions, rules, states = self._actions, self._rules, self._states
        # The stack as reductions would leave it: `height` of its states, and then `top`.
        height, top = len(states) - 1, states[-1]
        while (action := actions[top].get(kind)) is not None:
            rule = rules[~action] if action < 0 else None
            if rule is None or not rule.length:  # in these grammars an empty rule ends in a shift
                return True
            height -= rule.length - 1
            top = actions[states[height - 1]][rule.symbol]
            if kind == END and top == self._final:
                return True
        return False

    def feed(self, token: Token) -> bool:
        """Takes the token, or answers False when it cannot come next."""
        actions, rules, states, stack = self._actions, self._rules, self._states, self.stack
        kind = token.kind
        while (action := actions[states[-1]].get(kind)) is not None:
            if action >= 0:
                states.append(action)
                stack.append(token)
                self._taken.append(token)
                return True
            rule = rules[~action]
            if rule.length == 1 and rule.collapses and rule.kept and stack[-1].kind:
                states[-1] = actions[states[-2]][rule.symbol]
            else:
                start = len(stack) - rule.length
                stack[start:] = [_reduced(rule, stack[start:])]
                states[start + 1 :] = [actions[states[start]][rule.symbol]]
            if kind == END and states[-1] == self._final:
                return True
        self._rewind()
        return False

    def _rewind(self) -> None:
        """Undoes the reductions that LALR makes before it notices an error."""
        taken, self._taken = self._taken, []
        del self._states[1:], self.stack[:]
        for token in taken:
            self.feed(token)


def _reduced(rule: Rule, parts: list[Syntax]) -> Syntax:
    children: list[Syntax] = []
    for position in rule.kept:
        part = parts[position]
        if part.kind:
            children.append(part)
        elif not children and isinstance(part.children, list):
            children = part.children  # not copied, so a long list is built in linear time
        else:
            children.extend(part.children)
    if rule.collapses and len(children) == 1:
        return children[0]
    first, last = (parts[0].first, parts[-1].last) if parts else (_NOTHING, _NOTHING)
    return Syntax(rule.label, children, first, last)
