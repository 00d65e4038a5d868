"""When the iterations of an `every` are released."""

from collections.abc import Iterator

from tickproof.engine.budget import OutOfBudget
from tickproof.engine.explore.sets.moments import Moment, Place, Release
from tickproof.engine.explore.sets.times import NOW, later
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import UNLIMITED, Every

_MOST_SKIPPED = 2000


def everys_around(node: Node) -> list[Every]:
    return [loop.statement for loop in node.site.loops if isinstance(loop.statement, Every)]


def released(moment: Moment, place: Place, node: Node) -> Place:
    """The place with the release that `node` stands for."""
    *outer, every = everys_around(node)
    phases = place.phases
    if node.instance.iteration[-1] > 1:
        last = place.releases[len(outer)]
        time, number = last.following or _on(every, last, 1)[:2]
    else:
        assert isinstance(every.offset, int) and moment.zero
        time, number = (
            dict(phases).get(every.id)
            or moment.between(moment.zero, every.offset, every.offset + every.spread),
            0,
        )
        if every.spread and len(node.site.loops) > 1:
            phases = tuple((dict(phases) | {every.id: time}).items())
    if every.sporadic:
        time = moment.new(time, 0, UNLIMITED)
    return place._replace(releases=(*place.releases[: len(outer)], Release(time, number)), phases=phases)


def after_start(moment: Moment, thread: int, node: Node) -> list[Moment]:
    """The first timed statement of an iteration decides the next release, if the loop does not catch up."""
    moments = [moment]
    for at, every in enumerate(everys_around(node)):
        if every.late != "catch_up" and moment.places[thread].releases[at].following is None:
            moments = [case for each in moments for case in _with_following(each, thread, at, every)]
    return moments


def _with_following(moment: Moment, thread: int, at: int, every: Every) -> Iterator[Moment]:
    place = moment.places[thread]
    own = place.releases[at]

    def with_release(case: Moment, following: Release) -> Moment:
        releases = *place.releases[:at], own._replace(following=following[:2]), *place.releases[at + 1 :]
        case.put(thread, place._replace(releases=releases))
        return case

    if every.late == "shift":
        case = moment.within(moment.times)
        yield with_release(case, _on(every, Release(case.lasting(NOW), own.number), 1))
        return
    least, most = (
        int(ticks / (every.period + every.fraction)) for ticks in moment.times.extent((-1, own.time))
    )
    if most - least > _MOST_SKIPPED:
        raise OutOfBudget(f"a loop can skip any of more than {_MOST_SKIPPED:,} releases")
    for periods in range(max(1, least - 1), most + 3):
        passed, following = _on(every, own, periods - 1), _on(every, own, periods)
        if (times := moment.times.by(passed.time)) and (times := times.by(NOW, following.time)):
            yield with_release(moment.within(times), following)


def _on(every: Every, release: Release, periods: int) -> Release:
    number = release.number + periods
    ticks = every.span(number) - every.span(release.number)
    return Release(later(release.time, ticks), number % every.fraction.denominator)
