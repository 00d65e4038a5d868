"""Each thread as a graph of instances, unrolled on demand.

An instance's *rank* is its place in the text of the fully unrolled thread, so ranks grow along every
path, and going on by one iteration adds the loop's `stride`.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from tickproof.engine.budget import OutOfBudget
from tickproof.engine.findings import Instance
from tickproof.model.program import (
    Block,
    Branch,
    Every,
    Loop,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
)
from tickproof.model.properties import terms_in

NEVER = 1 << 512  # later than any time that the limit on digits allows

# How many iterations of an endless loop get ranks: more than any search can reach, or any index name.
_USUAL_ROOM = 1 << 32
_USUAL_SCALE, _USUAL_OFFSET = 1 << 6, 1 << 20


@dataclass(eq=False, slots=True)
class LoopSite:
    statement: Loop | Every
    base: int  # the rank at which it begins, in the first iteration of the loops around it
    count: int | None  # 1 if its body never ends
    room: int
    stride: int = 0
    may_stick: bool = False  # its body holds an endless loop

    @property
    def end(self) -> int:
        return self.base + self.stride * (self.count or self.room)


@dataclass(eq=False, slots=True)
class Site:
    """A statement that can be reached. An `every` stands for the release that begins each iteration.

    A timed `if` is its test, with `branch` set; an `if (*)` is both `statement` and `branch`.
    A `loop *` stands for the choice before each iteration. A block has a site for each of its two ends.
    """

    statement: Statement
    base: int
    loops: tuple[LoopSite, ...]
    optional: bool  # in a branch, or after a branch that may never end
    branch: Branch | None = None
    blocks: tuple[Block, ...] = ()  # that the thread is in when it comes here
    closing: bool = False
    exits: list[_Place] = field(default_factory=list)  # then before else

    @property
    def timed(self) -> bool:
        return isinstance(self.statement, Timed)

    @property
    def endless_loop(self) -> LoopSite | None:
        return next((loop for loop in self.loops if loop.count is None), None)

    @property
    def sole_endless_loop(self) -> LoopSite | None:
        """None if a loop around it repeats and has an endless loop within, which then has many places."""
        return None if any(loop.may_stick and loop.count != 1 for loop in self.loops) else self.endless_loop


@dataclass(eq=False, slots=True)
class _Enter:
    exits: list[_Place] = field(default_factory=list)


class _Leave(_Enter):
    pass


@dataclass(eq=False, slots=True)
class _Repeat:
    loop: LoopSite
    entry: _Enter
    exits: list[_Place] = field(default_factory=list)


_Place = Site | _Enter | _Repeat | None  # None is the end of the thread
_Loose = list[tuple[list[_Place], int]]  # exits that still have to be given a place


class Node:
    """One instance. There is one Node for each, so they compare by identity."""

    __slots__ = ("_after", "instance", "rank", "site", "statement", "thread", "timed")

    def __init__(self, thread: UnrolledThread, site: Site, iteration: tuple[int, ...], rank: int) -> None:
        self.thread = thread
        self.site = site
        self.statement = site.statement
        self.instance = Instance(thread.index, site.statement.id, iteration)
        self.rank = rank
        self.timed = isinstance(site.statement, Timed)
        self._after: tuple[Node | None, ...] | None = None

    @property
    def after(self) -> tuple[Node | None, ...]:
        """What comes next; for a branch, if it is taken and if not. None is the end of the thread."""
        if self._after is None:
            iteration = self.instance.iteration
            self._after = tuple([self.thread.arrive(place, iteration) for place in self.site.exits])
        return self._after

    @property
    def optional(self) -> bool:
        """Whether the thread's own choices can keep it from happening."""
        return self.site.optional or any(
            loop.may_stick and count > 1
            for loop, count in zip(self.site.loops, self.instance.iteration, strict=True)
        )

    @property
    def time(self) -> Range:
        """The duration of a timed statement, the length of a sleep, or the time slept until."""
        statement = self.statement
        if isinstance(statement, Timed):
            return statement.duration
        if isinstance(statement, Every):
            release = release_time(statement, self.instance.iteration[-1])
            return Range(release, release + statement.jitter)
        if isinstance(statement, SleepUntil):
            return statement.time
        assert isinstance(statement, Sleep) and isinstance(statement.length, Range)
        return statement.length

    def releases(self) -> list[tuple[Every, int]]:
        """Each `every` around it, with the release time of this iteration."""
        return [
            (loop.statement, release_time(loop.statement, count))
            for loop, count in zip(self.site.loops, self.instance.iteration, strict=True)
            if isinstance(loop.statement, Every)
        ]


def release_time(every: Every, iteration: int) -> int:
    """The earliest. It is the only one if the loop is periodic, has a known phase and catches up."""
    assert isinstance(every.offset, int), "holes are filled before a program is unrolled"
    return every.offset + every.span(iteration - 1)


class UnrolledThread:
    def __init__(self, index: int, body: tuple[Statement, ...], priority: int, room: int) -> None:
        self.index = index
        self._room = room
        self.priority = priority  # 0 for all but handlers under `scheduler any`
        self.sites: dict[int, Site] = {}  # by statement id; the end of a block is under `~id`
        self.loops: list[LoopSite] = []
        self.nodes: dict[int, Node] = {}  # those made so far, by rank
        self.size = 0  # above every rank; the position of a thread that has ended
        self._endless_loops = 0
        self._blocks: tuple[Block, ...] = ()
        start: list[_Place] = [None]
        self._lay(body, [(start, 0)], (), False)
        self.first = self.arrive(start[0], ())

    @property
    def endless(self) -> bool:
        return self._endless_loops > 0

    def find(self, statement: int, iteration: tuple[int, ...]) -> Node | None:
        """None if there is no such instance."""
        site = self.sites.get(statement)
        if site is None:
            return None
        for loop, count in zip(site.loops, iteration, strict=True):
            if count < 1 or (loop.count is not None and count > loop.count):
                return None
            if loop.count is None and count > loop.room:
                raise OutOfBudget(f"iteration {count} is too far on to tell from what follows its loop")
        return self._node(site, iteration)

    def arrive(self, place: _Place, iteration: tuple[int, ...]) -> Node | None:
        while place is not None:
            if isinstance(place, Site):
                return self._node(place, iteration)
            if isinstance(place, _Enter):
                iteration, place = (
                    iteration[:-1] if isinstance(place, _Leave) else (*iteration, 1),
                    place.exits[0],
                )
            elif iteration[-1] == place.loop.count:
                iteration, place = iteration[:-1], place.exits[0]
            else:
                iteration, place = (*iteration[:-1], iteration[-1] + 1), place.entry.exits[0]
        return None

    def _node(self, site: Site, iteration: tuple[int, ...]) -> Node:
        rank = site.base
        for depth, loop in enumerate(site.loops):
            rank += (iteration[depth] - 1) * loop.stride
        node = self.nodes.get(rank)
        if node is None:
            node = self.nodes[rank] = Node(self, site, iteration, rank)
        return node

    def _lay(
        self, body: tuple[Statement, ...], loose: _Loose, loops: tuple[LoopSite, ...], optional: bool
    ) -> _Loose:
        for statement in body:
            if not loose:
                break
            endless_before = self._endless_loops
            if isinstance(statement, Loop | Every):
                loose = self._lay_loop(statement, loose, loops, optional)
            elif isinstance(statement, Block):
                loose = self._lay_block(statement, loose, loops, optional)
            elif isinstance(statement, Branch):
                site = self._add(statement.test or statement, loose, loops, optional)
                site.branch = statement
                site.exits.append(None)
                loose = self._lay(statement.then, [(site.exits, 0)], loops, True)
                loose = loose + self._lay(statement.otherwise, [(site.exits, 1)], loops, True)
            else:
                loose = [(self._add(statement, loose, loops, optional).exits, 0)]
            optional = optional or self._endless_loops > endless_before
        return loose

    def _lay_block(self, block: Block, loose: _Loose, loops: tuple[LoopSite, ...], optional: bool) -> _Loose:
        loose = [(self._add(block, loose, loops, optional).exits, 0)]
        self._blocks += (block,)
        if loose := self._lay(block.body, loose, loops, optional):
            loose = [(self._add(block, loose, loops, optional, closing=True).exits, 0)]
        self._blocks = self._blocks[:-1]
        return loose

    def _lay_loop(
        self, statement: Loop | Every, loose: _Loose, loops: tuple[LoopSite, ...], optional: bool
    ) -> _Loose:
        if statement.count == 0 or not _has_site(statement):
            return loose
        loop = LoopSite(statement, self.size, statement.count, self._room)
        self.loops.append(loop)
        loops = (*loops, loop)
        entry = _Enter([None])
        _join(loose, entry)
        loose = [(entry.exits, 0)]
        stops: _Loose = []
        if isinstance(statement, Every):
            loose = [(self._add(statement, loose, loops, optional).exits, 0)]
        elif statement.may_stop:
            choice, leave, optional = self._add(statement, loose, loops, True), _Leave([None]), True
            choice.exits.append(leave)
            loose, stops = [(choice.exits, 0)], [(leave.exits, 0)]
        endless_before = self._endless_loops
        loose = self._lay(statement.body, loose, loops, optional)
        loop.stride = self.size - loop.base
        loop.may_stick = self._endless_loops > endless_before
        if not loose:
            loop.count = 1
            return stops
        repeat = _Repeat(loop, entry, [None])
        _join(loose, repeat)
        self.size = loop.end
        if loop.count is None:
            self._endless_loops += 1
            return stops
        return [(repeat.exits, 0)]

    def _add(
        self,
        statement: Statement,
        loose: _Loose,
        loops: tuple[LoopSite, ...],
        optional: bool,
        closing: bool = False,
    ) -> Site:
        site = Site(statement, self.size, loops, optional, None, self._blocks, closing, [None])
        self.sites[~statement.id if closing else statement.id] = site
        self.size += 1
        _join(loose, site)
        return site


def _join(loose: _Loose, place: _Place) -> None:
    for exits, index in loose:
        exits[index] = place


def _has_site(statement: Statement) -> bool:
    if isinstance(statement, Loop):
        return statement.count != 0 and any(_has_site(inner) for inner in statement.body)
    return not (isinstance(statement, Every) and statement.count == 0)


def unroll(program: Program) -> list[UnrolledThread]:
    room = room_for(program)
    by_priority = program.scheduler != "any"
    return [
        UnrolledThread(index, thread.body, thread.priority if by_priority or thread.is_handler else 0, room)
        for index, thread in enumerate(program.threads)
    ]


def room_for(program: Program) -> int:
    indexes = [
        index
        for assertion in program.assertions
        for part in assertion.parts
        for term in terms_in(part)
        for index in (term.reference.thread, *term.reference.iteration)
    ]
    scale = max((abs(index.scale) for index in indexes), default=0)
    offset = max((abs(index.offset) for index in indexes), default=0)
    if scale < _USUAL_SCALE and offset < _USUAL_OFFSET:
        return _USUAL_ROOM
    return _USUAL_ROOM << (scale.bit_length() + offset.bit_length())
