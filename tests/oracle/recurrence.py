"""All that an endless case ever does, if it has few enough states once times are taken relative to now."""

from collections import defaultdict

from tests.oracle.case import Case, Every, Loop, SleepUntil
from tests.oracle.layout import Layout
from tests.oracle.machine import Checked, Finish, Happened, Machine, Moment, Responded, Todo, TooBig


class Recurrence:
    """Raises TooBig past `limit` steps, and so always where a backlog grows."""

    def __init__(self, case: Case, limit: int):
        layout = Layout(case)
        machine = Machine(layout)
        alarms = (node for node in layout.nodes.values() if isinstance(node.statement, SleepUntil))
        self._last_alarm = max((node.times[-1] for node in alarms), default=0)
        self.checked, self.violated, self.reached = set(), set(), set()
        self._responses = defaultdict(set)
        seen, moves = set(), list(machine.begin())
        for moment, events in moves:
            if len(moves) > limit:
                raise TooBig
            for event in (*events, *machine.stop(moment)):
                self._note(event)
            if (state := self._state(moment)) not in seen:
                seen.add(state)
                moves += machine.moves(moment)

    @property
    def responses(self) -> dict[tuple[int, int], tuple[int, int]]:
        return {every: (min(times), max(times)) for every, times in self._responses.items()}

    def _note(self, event) -> None:
        match event:
            case Happened():
                self.reached.add(event.instance[:2])
            case Responded():
                self._responses[event.every].add(event.time)
            case Checked():
                (self.checked if event.held else self.violated).add(event.check)

    def _state(self, moment: Moment):
        """Equal for two moments only if their futures are the same, but for a shift in time."""
        now = moment.now
        places = [
            (max(ready - now, 0) if todo else 0, tuple((item.node, _progress(item, now)) for item in todo))
            for ready, todo in moment.places
        ]
        return min(now, self._last_alarm), moment.values, *places


def _progress(item: Todo | Finish, now: int):
    if isinstance(item, Finish):
        return item.release - now, item.worked
    statement = item.node.statement
    periodic = [node for node in item.node.walk() if isinstance(node.statement, Every)]
    if periodic == [item.node] and statement.count is None:
        return statement.offset + item.done * statement.period - now
    if periodic:
        return item.done, now
    return item.done if isinstance(statement, Loop) and statement.count is not None else None
