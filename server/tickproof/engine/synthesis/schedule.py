"""A witness run again in the same order of steps, with its times as linear functions of the parameters."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence

from tickproof.engine.findings import Instance, Pause, Step, Witness
from tickproof.engine.options import InternalError
from tickproof.engine.synthesis.linear import ZERO, Linear, System, variable
from tickproof.engine.synthesis.parameters import Parameter, is_plain
from tickproof.engine.unrolled.threads import Node, unroll
from tickproof.model.program import Branch, Every, Loop, Program, Sleep, Statement, Timed
from tickproof.model.rewrite import ChangeKind

# A time that is the greatest of several. Keeping them apart spares a region the question of which it is.
Latest = tuple[Linear, ...]
_MOST_ALTERNATIVES = 4

# A statement, and the iterations of the loops around it: one pass through that statement.
_Pass = tuple[int, tuple[int, ...]]
# Statements around one, itself included, each with the number of loops around it.
_Around = tuple[tuple[int, int], ...]


class Template:
    """A program, and the places at which the parameters add ticks to it."""

    def __init__(self, program: Program, parameters: Sequence[Parameter]) -> None:
        self.program = program
        self.parameters = parameters
        self.threads = unroll(program)
        self.is_plain = is_plain(program)
        self._added = {(each.kind, each.statement): variable(at) for at, each in enumerate(parameters)}
        self._padded = {each.statement for each in parameters if each.kind != "shift"}
        self._around = dict(pair for thread in program.threads for pair in self._nest(thread.body, (), 0))

    def added(self, kind: ChangeKind, statement: int) -> Linear:
        return self._added.get((kind, statement), ZERO)

    def node(self, instance: Instance) -> Node:
        node = self.threads[instance.thread].find(instance.statement, instance.iteration)
        if node is None:
            raise InternalError(f"a witness names {instance}, which does not exist")
        return node

    def passes(self, instance: Instance) -> set[_Pass]:
        """Those that hold the instance and may have a sleep added next to them."""
        return {
            (statement, instance.iteration[:depth]) for statement, depth in self._around[instance.statement]
        }

    def _nest(self, body: tuple[Statement, ...], outer: _Around, depth: int) -> Iterator[tuple[int, _Around]]:
        for statement in body:
            around = (*outer, (statement.id, depth)) if statement.id in self._padded else outer
            yield statement.id, around
            if isinstance(statement, Loop | Every):
                yield from self._nest(statement.body, around, depth + 1)
            elif isinstance(statement, Branch):
                yield from self._nest(statement.then + statement.otherwise, around, depth)


class Schedule:
    """Gathers in `system` what makes the steps taken so far legal.

    With `only`, it asks less than that: nothing of the steps before `first`, and nothing of the threads that
    look on, other than those in `only`.
    """

    def __init__(
        self,
        template: Template,
        values: Sequence[int],
        witness: Witness,
        only: Collection[int] | None = None,
        first: int = 0,
    ) -> None:
        self.template = template
        self.system = System([parameter.within for parameter in template.parameters], values)
        self.now = ZERO
        self.times: dict[Instance, tuple[Latest, Latest]] = {}
        self.waiting: dict[int, Node] = {}  # each thread's next timed statement
        self.last: Node | None = None
        self._only, self._first = only, first
        self._steps = deque(enumerate(witness.steps))
        count = len(template.threads)
        self._ready: list[Latest] = [(ZERO,)] * count
        self._passes: list[set[_Pass]] = [set() for _ in range(count)]
        self._ahead: list[list[tuple[Node, Pause | None]]] = [[] for _ in range(count)]
        for pause in witness.pauses:
            self._ahead[pause.instance.thread].append((template.node(pause.instance), pause))
        for instance in [step.instance for step in witness.steps] + [each for each, _ in witness.waiting]:
            self._ahead[instance.thread].append((template.node(instance), None))
        for thread, ahead in enumerate(self._ahead):
            ahead.sort(key=lambda event: -event[0].rank)
            self._go_on(thread)

    def step(self) -> bool:
        """Takes the witness's next step, if it has one."""
        if not self._steps:
            return False
        number, step = self._steps.popleft()
        thread = step.instance.thread
        node = self.last = self.waiting.pop(thread)
        start = self._start(step, number)
        longest = start.later(node.time.high).plus(self.template.added("shift", node.statement.id))
        self.now = self.system.choice(start.later(node.time.low), longest, step.end)
        self._ready[thread] = (self.now,)
        self.times[step.instance] = (start,), (self.now,)
        self._go_on(thread)
        return True

    def value(self, time: Linear) -> int:
        return self.system.value(time)

    def resolve(self, time: Latest) -> Linear:
        greatest = self._greatest(time)
        for alternative in time:
            self.system.at_most(alternative, greatest)
        return greatest

    def _greatest(self, time: Latest) -> Linear:
        return time[0] if len(time) == 1 else max(reversed(time), key=self.value)

    def _start(self, step: Step, number: int) -> Linear:
        """A step starts as the last one ends, or else when its thread is the first to be ready."""
        thread, threads = step.instance.thread, self.template.threads
        idle = number == 0 or step.start > self.value(self.now)
        if number < self._first:
            return self._greatest(self._ready[thread]) if idle else self.now
        start = self.resolve(self._ready[thread]) if idle else self.now
        if not idle:
            for alternative in self._ready[thread]:
                self.system.at_most(alternative, start)
        elif number > self._first:
            self.system.at_most(self.now, start)
        for other in self.waiting if self._only is None else self.waiting.keys() & self._only:
            if threads[other].priority > threads[thread].priority:
                self.system.at_most(start.later(1), self._greatest(self._ready[other]))
            elif idle:
                self.system.at_most(start, self._greatest(self._ready[other]))
        return start

    def _go_on(self, thread: int) -> None:
        """Passes the thread's sleeps, up to its next timed statement."""
        while self._ahead[thread]:
            node, pause = self._ahead[thread].pop()
            self._pass_added_sleeps(node)
            if pause is None:
                assert isinstance(node.statement, Timed)
                self.waiting[thread] = node
                return
            start = self._ready[thread]
            self._ready[thread] = self._sleep(node, pause, start)
            self.times[pause.instance] = start, self._ready[thread]

    def _pass_added_sleeps(self, node: Node) -> None:
        thread, template = node.thread.index, self.template
        old, new = self._passes[thread], template.passes(node.instance)
        self._passes[thread] = new
        lengths = [template.added("after", statement) for statement, _ in old - new]
        for length in lengths + [template.added("before", statement) for statement, _ in new - old]:
            self._ready[thread] = tuple([time.plus(length) for time in self._ready[thread]])

    def _sleep(self, node: Node, pause: Pause, start: Latest) -> Latest:
        shift = self.template.added("shift", node.statement.id)
        low, high = shift.later(node.time.low), shift.later(node.time.high)
        if not isinstance(node.statement, Sleep):
            end = self.system.choice(low, high, pause.end if pause.end > pause.start else self.value(low))
            return (*start, end) if len(start) < _MOST_ALTERNATIVES else (self.resolve(start), end)
        if low == high:
            return tuple([time.plus(low) for time in start])
        begun = self.resolve(start)
        return (self.system.choice(begun.plus(low), begun.plus(high), pause.end),)
