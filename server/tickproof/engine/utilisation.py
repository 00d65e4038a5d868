"""How much of the processor the endless loops can take."""

from dataclasses import replace
from fractions import Fraction

from tickproof.engine.findings import Findings
from tickproof.model.paths import longest_time, never_ends, shortest_sleep
from tickproof.model.program import Every, Loop, Program, walk


def with_utilisation(findings: Findings, program: Program) -> Findings:
    shares = [
        [_share(loop) for loop in _endless_loops(program, index)] for index in range(len(program.threads))
    ]
    counted = [max(known) for own in shares if (known := [share for share in own if share is not None])]
    restless = tuple(index for index, own in enumerate(shares) if None in own)
    return replace(findings, utilisation=float(sum(counted)) if counted else None, restless=restless)


def is_overloaded(program: Program) -> bool:
    """Whether the periodic loops alone can ask for more than there is."""
    loops = (_endless_loops(program, index) for index in range(len(program.threads)))
    return (
        sum(max([_share(each) or 0 for each in own if isinstance(each, Every)], default=0) for own in loops)
        > 1
    )


def _endless_loops(program: Program, thread: int) -> list[Loop | Every]:
    loops = (each for each in walk(program.threads[thread].body) if isinstance(each, Loop | Every))
    return [loop for loop in loops if loop.count is None and not any(map(never_ends, loop.body))]


def _share(loop: Loop | Every) -> Fraction | None:
    """None for a loop that need never rest: it takes whatever it is given."""
    work = longest_time(loop.body, with_sleeps=False)
    if isinstance(loop, Every):
        return Fraction(work, loop.period)
    rest = shortest_sleep(loop.body)
    return Fraction(work, work + rest) if rest else None
