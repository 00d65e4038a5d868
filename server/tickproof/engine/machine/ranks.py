"""A thread's rank as one number: its tier, then its priority, then whether it is first among equals."""

from collections.abc import Callable

from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.tasks import Task

_REST, _IN_TURN, _EXCLUSIVE, _HANDLER, _CRITICAL = range(5)


def ranking(layout: Layout) -> Callable[[Task, int], int]:
    """From a task and the level of its effective priority."""
    program, tier = layout.program, 2 * len(layout.levels)
    keeps_processor, is_unsliced = not program.is_preemptive, program.scheduler == "unsliced"
    all_alike, ceilings = program.scheduler == "any", ceilings_of(layout)

    def rank(task: Task, level: int) -> int:
        if task.critical:
            return _CRITICAL * tier
        if task.is_handler:
            return _HANDLER * tier + 2 * task.level + task.in_turn
        if task.exclusive:
            return _EXCLUSIVE * tier
        if task.in_turn and keeps_processor:
            return _IN_TURN * tier
        if all_alike:
            return _REST
        is_at_ceiling = bool(task.held) and any(ceilings[mutex] == level for mutex in task.held)
        return 2 * level + (is_at_ceiling or (is_unsliced and task.in_turn))

    return rank


def ceilings_of(layout: Layout) -> list[int]:
    """The level of each mutex's, and -1 if it has none."""
    return [-1 if mutex.ceiling is None else layout.levels[mutex.ceiling] for mutex in layout.program.mutexes]
