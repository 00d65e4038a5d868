"""Makes small programs meet the means that the engine has for large ones."""

import pkgutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import count
from random import Random
from types import ModuleType, SimpleNamespace
from unittest.mock import patch

import tickproof.engine
from tickproof.engine import ladder
from tickproof.engine.budget import OutOfBudget
from tickproof.engine.explore.graph.graph import OUT_OF_MEMORY, Graph

RUNGS = ("limits", "search", "explore", "smt")

# Each threshold that switches a shortcut on or an exact method off, with values that small programs pass.
# A row is a folder or module of the engine, and a name; it stands for every copy of that name below there.
THRESHOLDS = {
    ("", "WORK_PER_SECOND"): (1, 10, 100),
    ("", "FIRST_WORK"): (1, 4, 20, 100),
    ("", "ENOUGH"): (4, 30, 200),
    ("", "MOST_WINDOWS"): (1, 5),
    ("analysis", "_FEW_RELEASES"): (1, 10),
    ("analysis", "_RELEASES_PER_SECOND"): (1, 10),
    ("unrolled", "_RELEASES_AT_ONCE"): (2, 8),
    ("unrolled", "_LONGEST_EPISODE"): (2, 6),
    ("machine", "LEAST_LEAP"): (1, 4),
    ("machine", "_FIRST_PAUSE"): (1, 4),
    ("machine", "_WORK_AT_ONCE"): (3, 20),
    ("machine", "LONGEST_WHOLE"): (3, 10),
    ("machine", "_LEAST_SHOWN"): (1, 2),
    ("search", "_FURTHEST_APART"): (1, 4),
    ("search", "_FURTHEST_BACK"): (2, 8),
    ("search", "_LAST_LAP"): (2, 10),
    ("search", "_RUNWAY"): (20, 200),
    ("search", "_FOR_FIGURES"): (50, 1000),
    ("search", "_FOR_VERDICTS"): (50, 1000),
    ("search", "_FURTHER"): (1,),
    ("search", "_TRIED_IN_TURN"): (0,),
    ("unrolled", "_MOST_AHEAD"): (1, 2),
    ("limits", "_TIMETABLE_STEPS"): (30, 100, 300),
    ("limits", "_PHASE_STEPS"): (20, 100, 500),
    ("limits", "_CHECK_STEPS"): (100, 500),
    ("analysis", "_FEW_ASSERTIONS"): (0, 1),
    ("limits", "_MOST_JOBS"): (1, 3),
    ("limits", "_MOST_ROUNDS"): (0, 1),
    ("limits", "_MOST_TURNS"): (1, 2, 3),
    ("limits", "_MOST_POINTS"): (1, 2),
    ("limits", "_MOST_CURVES"): (1, 2),
    ("limits", "_MOST_PERIODS"): (1,),
    ("limits", "_MOST_PAIRED"): (1, 2),
    ("limits", "_MOST_PLACES"): (1, 2),
    ("limits", "_SWEPT_CHECK_STEPS"): (5, 100),
    ("explore", "_MOST_STATES"): (3, 40),
    ("explore", "_MOST_VARIABLES"): (2, 5),
    ("explore", "_FEW_PIECES"): (1, 2),
    ("explore", "_MOST_KINDS"): (1,),
    ("explore", "_MOST_SKIPPED"): (0, 1),
    ("explore", "_ENOUGH"): (4, 200),
    ("explore", "_WORK_PER_SECOND"): (1, 10),
    ("limits", "_MOST_INSTANCES"): (1, 5),
    ("explore", "_BRIEF"): (0, 2, 10, 50),
    ("explore", "_ENOUGH_TO_CLOSE"): (10, 300),
    ("explore", "SMALLEST"): (2, 3),
    ("explore", "_UNIONS_TO_TRY"): (0, 1),
    ("explore", "_BATCH"): (1, 2),
    ("explore", "_FIRST_MOVES"): (1, 20),
    ("explore", "_MOST_RIVALS"): (1, 3),
    ("explore", "_LONGEST_DIVE"): (0, 2),
    ("explore", "_WORK_OF_AN_EXTENT"): (1, 30),
    ("explore", "_WORK_IN_A_PART"): (1, 30),
    ("explore", "MOST_TERMS"): (1, 2),
    ("smt", "_LEAST_BATCH"): (1, 3),
    ("smt", "_EVENTS_AT_ONCE"): (1, 3),
    ("smt", "_LEAST_SCOPE"): (1, 3),
    ("smt", "RESIDENT_EVENTS"): (0, 4),
    ("smt", "_DEAD_ENDS_WITHOUT_AIDS"): (1,),
    ("smt", "_BRIEFLY_WHOLE"): (2, 6),
    ("smt", "_MOST_SPELLED_OUT"): (0, 2),
    ("smt", "_FIRST_BOUND_IN_ROUNDS"): (1, 2),
    ("smt", "_SHORT"): (1, 3),
    ("smt", "_FIRST_BOUND"): (1, 2),
}


@cache
def holders(below: str, name: str) -> list[ModuleType]:
    found = pkgutil.walk_packages(tickproof.engine.__path__, "tickproof.engine.")
    paths = (module.name for module in found if module.name.startswith(f"tickproof.engine.{below}"))
    return [module for module in map(import_module, paths) if name in vars(module)]


@contextmanager
def turned_down(values: dict[tuple[str, str], int]) -> Iterator[None]:
    with ExitStack() as stack:
        for (below, name), value in values.items():
            for module in holders(below, name):
                stack.enter_context(patch.object(module, name, value))
        yield


def some_thresholds(random: Random) -> dict[tuple[str, str], int]:
    share = random.choice([0.2, 0.5, 1])
    # Each row has its own dice, so that a new row does not change what a seed does to the others.
    salt = random.random()
    dice = {row: Random(f"{salt} {row}") for row in THRESHOLDS}
    return {row: dice[row].choice(values) for row, values in THRESHOLDS.items() if dice[row].random() < share}


def rung_of(step: ladder.Step) -> str:
    modules = {rung: import_module(f"tickproof.engine.{rung}.rung") for rung in RUNGS}
    return next(rung for rung in RUNGS if any(each is step.analysis for each in vars(modules[rung]).values()))


def steps_of(rungs: Iterable[str]) -> list[ladder.Step]:
    return [step for step in ladder.LADDER if rung_of(step) in rungs]


def some_steps(random: Random, rungs: Iterable[str]) -> list[ladder.Step]:
    """All the steps of these rungs, or of some of them, or some of their steps."""
    rungs = list(rungs)
    match random.choice(["all", "rungs", "steps"]):
        case "rungs":
            return steps_of(random.sample(rungs, random.randint(1, len(rungs))))
        case "steps":
            return [step for step in steps_of(rungs) if random.random() < 0.6]
    return steps_of(rungs)


@contextmanager
def climbing(steps: Iterable[ladder.Step], speakers: list[str]) -> Iterator[None]:
    """The ladder has only these steps. Each analysis that yields evidence is added to `speakers`."""

    def noted(step: ladder.Step) -> ladder.Step:
        name = f"{rung_of(step)}: {step.analysis.name}"

        def run(case, budget):
            for evidence in step.analysis.run(case, budget):
                if speakers[-1:] != [name]:
                    speakers.append(name)
                yield evidence

        return step._replace(analysis=replace(step.analysis, run=run))

    with patch.object(ladder, "LADDER", tuple(map(noted, steps))):
        yield


def with_clock(monotonic):
    return patch("tickproof.engine.budget.time", SimpleNamespace(monotonic=monotonic))


def hurried(timeout: float, looks: int):
    """Time runs out at a set look at the clock, however fast the machine is."""
    return with_clock(count(0, timeout / looks).__next__)


def cramped(states: int, hulls_fit: bool):
    """Memory runs out after so many states."""
    expand = Graph._expand

    def expand_if_it_fits(graph, *arguments):
        if graph.states >= states and (graph.exact or not hulls_fit):
            raise OutOfBudget(OUT_OF_MEMORY)
        expand(graph, *arguments)

    return patch.object(Graph, "_expand", expand_if_it_fits)
