"""Which interrupts may run with their priority never set."""

from collections.abc import Iterable
from typing import NamedTuple

from tickproof.firmware.follow.effects import Choice, Effect, Enable, LinePriority, Repeat, bodies_of

Line = str | int | None


class _Lines(NamedTuple):
    set: frozenset[Line] = frozenset()  # on some path
    enabled: frozenset[Line] = frozenset()


def set_on_some_paths(bodies: Iterable[list[Effect]]) -> set[Line]:
    """A branch that sets a line's priority and also turns it on leaves no doubt."""
    found: set[Line] = set()
    known: dict[int, _Lines] = {}

    def lines_of(body: list[Effect]) -> _Lines:
        if id(body) not in known:
            known[id(body)] = lines = _Lines()
            for effect in body:
                arms = [lines_of(each) for each in bodies_of(effect)]
                if isinstance(effect, Choice):
                    in_all = frozenset.intersection(*(arm.set for arm in arms)) if arms else frozenset()
                    found.update(*(arm.set - arm.enabled - in_all for arm in arms))
                elif isinstance(effect, Repeat) and not (effect.count or effect.is_endless):
                    found.update(arms[0].set - arms[0].enabled)
                elif isinstance(effect, LinePriority):
                    arms = [_Lines(set=frozenset([effect.line]))]
                elif isinstance(effect, Enable) and not effect.is_global:
                    arms = [_Lines(enabled=frozenset([effect.line]))]
                for arm in filter(any, arms):
                    lines = _Lines(lines.set | arm.set, lines.enabled | arm.enabled)
            known[id(body)] = lines
        return known[id(body)]

    for body in bodies:
        lines_of(body)
    return found
