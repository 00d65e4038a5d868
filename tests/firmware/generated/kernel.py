"""Runs generated firmware in every way that a kernel with a tick could, one step at a time.

It is written from the kernels' manuals and the two rules of harm, and shares nothing with the product.
With no times, a statement, a sleep and the gap between interrupts each last any number of steps.
"""

from itertools import product
from typing import NamedTuple

from tests.firmware.generated.programs import SYSTEMS, TICK, Block, Call, Run, flattened

_WRITES = ("write", "set", "update", "store", "clear")
_UNBORN, _DOZING = -2, -1


class TooMany(Exception):
    pass


class Truth(NamedTuple):
    races: set  # of a variable and the two threads
    late: set  # threads that can miss a deadline


class _Order(NamedTuple):
    does: str
    subject: object
    held: frozenset  # on reaching it
    open: frozenset  # variables that have been loaded, and are yet to be stored


class _Own(NamedTuple):
    at: int = 0
    left: int = 0  # of a statement that has begun
    asleep: int = 0
    due: int | None = None  # the time to its next release
    has_turn: bool = False


def _compile(firmware, thread):
    system, orders, held, loaded = SYSTEMS[firmware.system], [], set(), set()

    def add(does, subject=None):
        orders.append(_Order(does, subject, frozenset(held), frozenset(loaded)))
        return len(orders) - 1

    def guarded(guards, body):
        for guard in guards:
            add("enter", guard)
            held.add(guard)
        walk(body)
        add("leave")
        held.difference_update(guards)

    def walk(body):
        for each in body:
            if isinstance(each, Run):
                add("run", each)
                loaded.difference_update([each.variable])
                loaded.update([each.variable] * (each.does == "load"))
            elif isinstance(each, Call):
                add(*each)
            elif each.kind == "maybe":
                fork = add("fork")
                walk(each.body)
                orders[fork] = orders[fork]._replace(subject=len(orders))
            elif each.kind in ("call", "covered"):
                walk(each.body)
            else:
                guarded(
                    [each.kind] + ["spinlock"] * (each.kind == "critical" and system.cores > 1), each.body
                )

    walk(thread.first)
    if thread.shape == "periodic":
        add("clock")
    top = len(orders)
    if thread.kind == "handler":
        add("release")
    walk(thread.body)
    if thread.shape == "periodic":
        add("release")
    add(*(("end",) if thread.shape == "once" else ("jump", top)))
    return orders


class _Kernel:
    def __init__(self, firmware):
        self.firmware, self.threads, self.system = firmware, firmware.threads, SYSTEMS[firmware.system]
        self.code = [_compile(firmware, each) for each in self.threads]
        self.truth = Truth(set(), set())
        runs = [
            r for t in self.threads for r in flattened(t.first + t.body) if not isinstance(r, Block | Call)
        ]
        self.varying = {run.variable for run in runs if run.does in ("write", "update", "store")}

    def start(self):
        """Static threads exist from the start, and so does a handler whose rate counts from then."""
        owns = []
        for thread in self.threads:
            is_rated = thread.shape in ("every", "sporadic")
            exists = thread.kind == "main" or is_rated or self.firmware.system == "zephyr"
            owns.append(_Own(asleep=0 if exists else _UNBORN, due=thread.offset if is_rated else None))
        return tuple(owns), 0, 0

    def order(self, owns, n):
        return self.code[n][owns[n].at]

    def is_blocked(self, owns, count, n):
        order = self.order(owns, n)
        if order.does == "enter" and order.subject in ("mutex", "spinlock"):
            return any(order.subject in self.order(owns, other).held for other in range(len(owns)))
        return order.does == "take" and not count

    def rank(self, owns, n):
        thread, held = self.threads[n], self.order(owns, n).held
        if "critical" in held:
            return 4, 0, 0
        if thread.kind == "handler":
            return 3, thread.priority, owns[n].has_turn
        is_booting = thread.kind == "main" and self.system.starts_scheduler
        if "exclusive" in held or is_booting or (thread.is_cooperative and owns[n].has_turn):
            return 2, 0, 0
        lenders = [
            each.priority
            for other, each in enumerate(self.threads)
            if "mutex" in held
            and not owns[other].asleep
            and self.order(owns, other)[:2] == ("enter", "mutex")
        ]
        return 1, max([thread.priority, *lenders]), 0

    def candidates(self, owns, count, core):
        ready = [
            n
            for n, own in enumerate(owns)
            if self.threads[n].core == core
            and not own.asleep
            and self.order(owns, n).does != "end"
            and (not self.is_blocked(owns, count, n) or self.order(owns, n).subject == "spinlock")
        ]
        top = max((self.rank(owns, n) for n in ready), default=None)
        return [n for n in ready if self.rank(owns, n) == top] or [None]

    def moves(self, state):
        owns, count, _ = state
        for n, own in enumerate(owns):  # these need no processor
            does = self.order(owns, n).does
            if not own.asleep and does in ("jump", "fork", "release"):
                yield from self.call(state, n)
                return
        for n, own in enumerate(owns):
            yield from [_with(state, n, own._replace(asleep=0))] * (own.asleep == _DOZING)
        for chosen in product(*(self.candidates(owns, count, core) for core in range(self.system.cores))):
            busy = [n for n in chosen if n is not None and not self.is_blocked(owns, count, n)]
            calling = [n for n in busy if self.order(owns, n).does != "run"]
            for n in calling:
                yield from self.call(state, n)
            if not calling:
                yield from self.step(state, busy)

    def call(self, state, n):
        (owns, _count, phase), thread = state, self.threads[n]
        (does, subject, *_), is_timed = self.order(owns, n), self.firmware.is_timed
        own = owns[n]._replace(at=owns[n].at + 1)
        if does not in ("jump", "fork"):
            own = own._replace(has_turn=does not in ("sleep", "release") and self.keeps_turn(n))
        if does in ("jump", "fork"):
            yield from [_with(state, n, own)] * (does == "fork")
            own = own._replace(at=subject)
        elif does in ("sleep", "release") and not is_timed:
            own = own._replace(asleep=_DOZING)
        elif does == "sleep":  # Zephyr adds a tick, so as never to be early
            own = own._replace(asleep=(subject + (self.firmware.system == "zephyr")) * TICK - phase)
        elif does == "clock" and is_timed:
            own = own._replace(due=thread.period - phase)
        elif does == "release":
            if thread.shape == "sporadic":  # or else a step later
                yield _with(state, n, owns[n]._replace(asleep=max(own.due, 0) + 1, due=max(own.due, 0) + 1))
            own = own._replace(asleep=max(own.due, 0), due=own.due + thread.period)
        elif does in ("give", "take"):
            state = owns, int(does == "give"), phase
        elif does == "make":
            child = [each.name for each in self.threads].index(subject)
            if owns[child].asleep == _UNBORN:
                state = _with(state, child, owns[child]._replace(asleep=0))
        yield _with(state, n, own)

    def keeps_turn(self, n):
        return self.threads[n].kind == "handler" or self.threads[n].is_cooperative

    def step(self, state, running):
        owns, count, phase = state
        for n in running:
            self.watch(owns, n, running)
        is_timed, ways = self.firmware.is_timed, []
        for n, own in enumerate(owns):
            lefts = [own.left]
            if n in running:
                low, high = self.order(owns, n).subject.time or (1, 2)
                lefts = [own.left - 1] if own.left and is_timed else range(low - 1, high)
            own = own._replace(
                asleep=own.asleep - (own.asleep > 0),
                due=None if own.due is None else own.due - 1,
                has_turn=self.keeps_turn(n)
                if n in running
                else own.has_turn and not self.is_blocked(owns, count, n),
            )
            if own.due is not None and own.due < -self.threads[n].period:
                return  # a backlog only repeats what has been seen
            ways.append([own._replace(left=left, at=own.at + (n in running and not left)) for left in lefts])
        for after in product(*ways):
            following = after, count, (phase + 1) % TICK * is_timed
            for n in running:  # the time of a statement covers the call that follows it
                if not after[n].left and self.order(after, n).does in ("sleep", "give", "leave"):
                    (following,) = self.call(following, n)
            yield following

    def watch(self, owns, n, running):
        run, own = self.order(owns, n).subject, owns[n]
        if own.due is not None and own.due <= 0:
            self.truth.late.add(self.threads[n].name)
        for other in range(len(owns)) if run.variable else ():
            order = self.order(owns, other)
            is_under_way = order.does == "run" and (owns[other].left or other in running)
            doing = order.subject.does if is_under_way and order.subject.variable == run.variable else None
            is_wide = self.firmware.sizes[run.variable] > self.system.word
            is_torn = is_wide and doing and (doing in _WRITES or run.does in _WRITES)
            is_updating = doing in ("update", "load") or run.variable in order.open
            is_lost = is_updating and run.does in _WRITES and run.variable in self.varying
            if other != n and (is_torn or is_lost):
                self.truth.races.add(
                    (run.variable, frozenset([self.threads[n].name, self.threads[other].name]))
                )


def _with(state, n, own):
    owns, *rest = state
    return ((*owns[:n], own, *owns[n + 1 :]), *rest)


def brute_force(firmware, most_states):
    kernel = _Kernel(firmware)
    waiting = [kernel.start()]
    seen = set(waiting)
    while waiting:
        for state in kernel.moves(waiting.pop()):
            if state not in seen:
                seen.add(state)
                waiting.append(state)
        if len(seen) > most_states:
            raise TooMany
    return kernel.truth
