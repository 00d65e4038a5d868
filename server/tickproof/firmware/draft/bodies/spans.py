"""Marks an update that spans several statements in each of them, from its read to its write."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from tickproof.firmware.draft.bodies.parts import (
    Birth,
    Fork,
    Loop,
    Nap,
    Part,
    Signal,
    Step,
    Tick,
    rewritten,
    steps,
)
from tickproof.firmware.draft.races.marks import Mark
from tickproof.firmware.draft.races.updates import likeness_of
from tickproof.firmware.draft.races.uses import Site
from tickproof.firmware.follow.values import CRITICAL

_Graph = Mapping[Part, Sequence[Part]]


class Spans:
    """The engine sees only overlaps, so it misses an intruder that fits between two statements."""

    def __init__(
        self, parts: list[Part], victims: Collection[Site], has_times: bool, is_cooperative: bool
    ) -> None:
        self.pauses: dict[Site, list[Part]] = defaultdict(list)  # in which an intruder might fit
        self._has_times, self._is_cooperative = has_times, is_cooperative
        self._before: dict[Part, list[Part]] = defaultdict(list)
        self._after: dict[Part, list[Part]] = defaultdict(list)
        self._added: dict[Part, Step] = {}
        self._lengthened: set[Step] = set()
        parts = rewritten(parts, lambda each: [_own_copy(each)])
        self._link(parts, [])
        for step, mark in [(each, its) for each in steps(parts) for its in each.marks]:
            if mark.use.read and mark.site in victims and not mark.use.is_one_statement:
                self._spread(mark, step)
            elif mark.is_apart:
                self._move_out(mark, step)
        self.parts = rewritten(parts, lambda each: [each, *filter(None, [self._added.get(each)])])

    def _link(self, parts: Sequence[Part], ends: list[Part]) -> list[Part]:
        for part in parts:
            if isinstance(part, Fork):
                ends = list(dict.fromkeys(end for arm in part.arms for end in self._link(arm, ends)))
                continue
            for end in ends + (self._link(part.body, [part]) if isinstance(part, Loop) else []):
                self._before[part].append(end)
                self._after[end].append(part)
            ends = [part]
        return ends

    def _spread(self, mark: Mark, write: Step) -> None:
        assert mark.use.read
        likeness = likeness_of(mark.use.read.access)
        if likeness in write.reads and not mark.use.blocks:
            return
        reads = {each for each in self._after if isinstance(each, Step) and likeness in each.reads}
        leading = _reached(self._before, [write], reads)
        reads.intersection_update(leading)
        following = _reached(self._after, reads, ())
        span = [each for each in leading if each in reads or each in following]
        covered = {each.guards for each in span if isinstance(each, Step)} | {write.guards}
        for part in span:
            if isinstance(part, Step) and part is not write:
                self._extend(mark, part, write)
            is_edge = not isinstance(part, Step | Loop) and not {*write.guards} <= {*part.guards}
            is_turn = self._is_cooperative and isinstance(part, Nap | Signal | Tick)
            if is_turn or (is_edge and part.guards not in covered):
                self._step_after(part, write).marks.append(mark)
            if is_edge or isinstance(part, Nap | Signal | Tick | Birth):
                self.pauses[mark.site].append(part)

    def _extend(self, mark: Mark, step: Step, write: Step) -> None:
        if mark in step.marks or (not write.high and not step.high and step.guards == write.guards):
            return  # the write may take as long as both
        step.marks.append(mark)
        if step.high and step not in self._lengthened and CRITICAL not in mark.guards:
            self._lengthened.add(step)
            step.high += 1  # so that it also covers the instant at which it ends

    def _move_out(self, mark: Mark, step: Step) -> None:
        """To the nearest place that no guard keeps from overlapping."""
        outside = {each for each in (step, *self._after) if not each.guards and not isinstance(each, Loop)}
        if before := [each for each in (step, *_reached(self._before, [step], outside)) if each in outside]:
            step.marks.remove(mark)
            self._step_after(before[0], step).marks.append(mark)

    def _step_after(self, part: Part, like: Step) -> Step:
        # Two ticks are the least that can be cut into.
        high = 2 if self._has_times else None
        return self._added.setdefault(part, Step(part.guards, like.place, 1, high, is_open=True))


def _own_copy(part: Part) -> Part:
    """The calls of one function share its parts."""
    return replace(part, marks=list(part.marks)) if isinstance(part, Step) else replace(part)


def _reached(graph: _Graph, starts: Iterable[Part], stops: Collection[Part]) -> dict[Part, None]:
    """In one move or more, and not going on from `stops`."""
    found: dict[Part, None] = {}
    waiting = list(starts)
    for part in waiting:
        fresh = [each for each in graph.get(part, ()) if each not in found]
        found.update(dict.fromkeys(fresh))
        waiting += [each for each in fresh if each not in stops]
    return found
