"""Holds the limits against schedules that really happen."""

from collections import defaultdict
from itertools import product
from random import Random

from tests.engine.support import check
from tests.limits.runs import random_run
from tests.oracle.answer import Answer
from tests.oracle.compare import overstatements
from tests.oracle.printer import to_text
from tests.oracle.reading import case_of
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.proofs.differences import Differences, Series, Time
from tickproof.engine.limits.proofs.orders import order_is_fixed
from tickproof.engine.limits.proofs.starvation import starved
from tickproof.engine.limits.times.busy_windows import Allowance
from tickproof.engine.limits.times.phases import use_phases
from tickproof.engine.limits.times.settling import settle
from tickproof.engine.unrolled.sweep import Sweep
from tickproof.engine.unrolled.threads import unroll


def timetable_of(text, phased=True):
    program = program_of(text)
    threads = unroll(program)
    timetable = settle(Ranks(program, threads), threads, Allowance(3 * 10**6, Budget(240)))
    if phased:
        use_phases(timetable)
    return timetable


def assert_timetable_holds(case, runs=12, steps=150):
    text = to_text(case)
    timetable = timetable_of(text)
    threads, differences = timetable.threads, Differences(timetable)
    schedules = [random_run(case, seed, steps) for seed in range(runs)]
    never = set(starved(timetable))

    def node(instance):
        return threads[instance.thread].find(instance.statement, instance.iteration)

    for times, waiting, now in schedules:
        for instance, (start, end) in times.items():
            slot, row = differences.slot(Series(node(instance), ())), timetable.row(*instance[:2])
            assert slot.earliest_start <= start <= slot.latest_start, (text, instance, slot, start)
            assert slot.earliest_end <= end <= slot.latest_end, (text, instance, slot, end)
            assert instance[:2] not in never, (text, instance)
        for instance in waiting:
            assert now <= differences.slot(Series(node(instance), ())).latest_start, (text, instance)
        last_ends = {
            (*each[:2], each.iteration[:1]): end for each, (_, end) in times.items() if node(each).timed
        }
        responses = defaultdict(int)
        for (thread, statement, iteration), end in last_ends.items():
            row = timetable.row(thread, statement)
            if row.task.every and all(
                each.thread != thread or each.iteration[:1] != iteration for each in waiting
            ):
                response = end - row.task.offset - (iteration[0] - 1) * row.task.period
                responses[row, iteration] = max(responses[row, iteration], response)
        for (row, _), response in responses.items():
            assert row.responses()[0] <= response <= row.responses()[1], (text, row.task.loop.id)
    _assert_differences_hold(text, differences, node, schedules)
    _assert_orders_hold(text, timetable, node, schedules)


def _assert_differences_hold(text, differences, node, schedules):
    random, early = Random(0), [*schedules[0][0]][:25]
    for _ in range(40 if early else 0):
        pair = random.choices(early, k=2)
        steps = [
            tuple(
                random.choice([1, 1, 1, 1, 1, 2, 0]) * (loop.count is None and random.random() < 0.95)
                for loop in node(each).site.loops
            )
            for each in pair
        ]
        periods = [
            getattr(node(each).site.loops[0].statement, "period", 0) if each.iteration else 0 for each in pair
        ]
        if all(periods) and all(step[0] for step in steps):
            stride = random.choice([1, 1, 12])
            steps = [(stride * other, *step[1:]) for other, step in zip(periods[::-1], steps, strict=True)]
            if periods[0] == periods[1]:
                steps = [(stride, *step[1:]) for step in steps]
        edges = random.choices([False, True], k=2)
        one, other = (
            Time(Series(node(each), (step,)), edge)
            for each, step, edge in zip(pair, steps, edges, strict=True)
        )
        most = differences.most([(1, one), (-1, other)])
        for (times, _, _), laps in product(schedules, range(20)):
            first, second = (
                times.get(
                    each._replace(
                        iteration=tuple(at + laps * by for at, by in zip(each.iteration, step, strict=True))
                    )
                )
                for each, step in zip(pair, steps, strict=True)
            )
            if first and second:
                assert first[edges[0]] - second[edges[1]] <= most, (text, pair, steps, edges, laps, most)


def _assert_orders_hold(text, timetable, node, schedules):
    orders = defaultdict(set)
    for times, _, _ in schedules:
        timed = [each for each in times if node(each).timed]
        for at, first in enumerate(timed):
            for second in timed[at + 1 : at + 6]:
                orders[first].add(second)
    either_way = {(a[:2], b[:2]) for a in orders for b in orders[a] if a in orders.get(b, ())}
    for one, other in either_way:
        assert not order_is_fixed(timetable, one, other), (text, one, other)


def assert_sweep_holds(case, bound, runs=12, longest_wait=None):
    text = to_text(case)
    threads = unroll(program_of(text))
    spans = Sweep(threads, bound, (), *filter(None, [longest_wait])).run(Budget(240))
    spans = {node.instance: span for node, span in spans.items()}
    for seed in range(runs):
        times, waiting, now = random_run(case, seed, bound or 10**6)
        for instance, (start, end) in times.items():
            span = spans[instance]
            assert span.first_start <= start <= span.last_start, (text, bound, instance)
            assert span.low <= end <= span.high, (text, bound, instance)
            assert not span.dead, (text, bound, instance)
        for instance in waiting:
            assert now <= spans[instance].last_start, (text, bound, instance)
            assert not spans[instance].certain, (text, bound, instance)


def assert_nothing_false(text, limit=4000):
    """Against all schedules, or as many as enumeration gets through."""
    findings = check(text)
    assert not overstatements(Answer(case_of(text), limit), findings), text
    return findings
