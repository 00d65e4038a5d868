"""Runs the LALR tables. Its stacks are immutable, so going back to an earlier token costs nothing."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from tickproof.syntax import builder
from tickproof.syntax.tables import END, Tables, cache_path, load_tables
from tickproof.syntax.tree import Token

Stack = tuple[int, Any, Any]  # a state, the value of the symbol that led to it, and the stack below


class Automaton:
    def __init__(self, tables: Tables) -> None:
        self._moves = tables.moves
        self._rules = [
            (name, length, getattr(builder, alias) if alias else None) for name, length, alias in tables.rules
        ]
        self._accept = tables.accept
        self.bottom: Stack = (tables.start, None, None)

    def run(self, tokens: Sequence[Token], stacks: list[Stack], stop: int) -> None:
        """Reads on to `stop`, or to a token that does not fit. `stacks[n]` is the stack after `n` tokens.

        After the END token, the last stack holds the file's items.
        """
        moves, rules, accept = self._moves, self._rules, self._accept
        state, value, below = stacks[-1]
        for token in tokens[len(stacks) - 1 : stop]:
            kind = token[0]
            move = moves[state].get(kind)
            while move is not None and move < 0:
                name, length, build = rules[~move]
                if build is None:
                    pass
                elif length == 1:
                    value = build(value)
                elif length == 2:
                    _, first, below = below
                    value = build(first, value)
                elif length == 3:
                    _, second, (_, first, below) = below
                    value = build(first, second, value)
                else:
                    values = [None] * length
                    below = (state, value, below)
                    while length:
                        length -= 1
                        _, values[length], below = below
                    value = build(*values)
                state = moves[below[0]][name]
                if state == accept:
                    stacks.append((state, value, below))
                    return
                move = moves[state].get(kind)
            if move is None:
                return
            state, value, below = move, token, (state, value, below)
            stacks.append((state, value, below))

    def step(self, stack: Stack, kind: str) -> Stack | None:
        """The states after one more token, with no values; None if it does not fit."""
        while (move := self._moves[stack[0]].get(kind)) is not None:
            if move >= 0:
                return move, None, stack
            name, length, _ = self._rules[~move]
            for _ in range(length):
                stack = stack[2]
            stack = (self._moves[stack[0]][name], None, stack)
            if kind == END and stack[0] == self._accept:
                return stack
        return None

    def after(self, stack: Stack, kinds: Iterable[str]) -> Stack | None:
        for kind in kinds:
            if (following := self.step(stack, kind)) is None:
                return None
            stack = following
        return stack

    def accepted(self, stack: Stack) -> set[str]:
        """The kinds of token that can come next."""
        return {kind for kind in self._moves[stack[0]] if kind[0] != "<" and self.step(stack, kind)}


@cache
def automaton() -> Automaton:
    return Automaton(load_tables(cache_path()))
