"""What each kind of diagnostic means, and what to do about it."""

from typing import NamedTuple


class Rule(NamedTuple):
    summary: str
    meaning: str
    cure: str


_SCHEDULE = "The result holds a schedule that shows it, which has been replayed."
_REPAIR = "`tickproof timeline` draws the schedule. `tickproof fix` seeks sleeps and offsets that cure it."
_MORE_TIME = "Give a longer `--timeout`, or make the program smaller."

RULES = {
    "order-violated": Rule(
        "A statement can start before one that must precede it has ended.", _SCHEDULE, _REPAIR
    ),
    "timing-violated": Rule("A comparison of start and end times can be false.", _SCHEDULE, _REPAIR),
    "assertion-violated": Rule("A timing property can be false.", _SCHEDULE, _REPAIR),
    "ensure-violated": Rule(
        "A condition on values can be false.",
        _SCHEDULE,
        "Follow the values through the schedule, then correct the code or the order of the threads.",
    ),
    "deadline-missed": Rule(
        "An iteration of a periodic loop can end after its deadline.",
        _SCHEDULE,
        "Shorten the work that runs in the meantime, change the priorities, or move the releases apart.",
    ),
    "division-by-zero": Rule(
        "A divisor can be zero.", _SCHEDULE, "Test the divisor first, or make sure that it is set in time."
    ),
    "conflict": Rule(
        "Two threads can access a variable in either order, and at least one writes it.",
        "The result holds a schedule for each order.",
        "Keep the two apart in time, or write `allow conflict NAME;` if either order will do.",
    ),
    "race": Rule(
        "One statement can start while another is halfway through the same variable, and one writes it.",
        _SCHEDULE,
        "Part the two with a mutex, `critical` (on one core) or an offset, or write `allow race NAME;`.",
    ),
    "not-followed": Rule(
        "The reader of firmware could not follow this code.",
        "If it may hide a race, the absence of races is not proved.",
        "Give the missing sources, or say what the call does in a `tickproof.toml`.",
    ),
    "annotation": Rule(
        "An annotation in firmware is wrong, or has no effect.",
        "Firmware with a wrong annotation is not checked.",
        "Write `//@ 1ms..2ms @//` on the line before a statement or a function.",
    ),
    "deadlock": Rule(
        "Each of a cycle of threads can wait for a mutex or a core that the next one has.",
        _SCHEDULE,
        "Take the mutexes in the same order everywhere.",
    ),
    "overflow": Rule(
        "An event can be signalled while it is full, so that the signal is lost.",
        _SCHEDULE,
        "Raise its capacity, or let the thread that waits for it run sooner.",
    ),
    "vacuous": Rule(
        "A check applies to nothing.",
        "No schedule reaches what it speaks of, so it says nothing about the program.",
        "Check its labels and indexes, and any `bound`.",
    ),
    "bounded": Rule(
        "A check is not proved.",
        "No fault was found in the start of each schedule. One may lie further on.",
        "Raise or remove the bound, or give a longer `--timeout`. `--strict` makes this fail the run.",
    ),
    "unknown": Rule("A check was not decided.", "The message gives the cause. It may be false.", _MORE_TIME),
    "overloaded": Rule(
        "The periodic loops can need more than all of the processor.",
        "At their longest, work arrives faster than it is done.",
        "Shorten the work or lengthen the periods.",
    ),
    "hole-found": Rule(
        "A value was found for a hole.",
        "The other results are for the program with that value.",
        "`tickproof fix --write` puts it into the file.",
    ),
    "holes-none": Rule(
        "No values of the holes avoid every violation and conflict.",
        "Each value in the range that was searched leaves a fault.",
        "Widen the ranges, or put a hole elsewhere.",
    ),
    "holes-timeout": Rule(
        "Time ran out before values were found for the holes.", "There may be some.", _MORE_TIME
    ),
    "unreachable": Rule(
        "A statement never runs.", "No schedule reaches it.", "Remove it, or correct the condition around it."
    ),
    "never-runs": Rule(
        "A statement never gets the processor.",
        "Other threads are always chosen before it, so no check sees it run.",
        "Let those threads sleep, or change the priorities.",
    ),
    "different-rates": Rule(
        "An assertion pairs statements that repeat at different rates.",
        "Instances with the same index drift apart in time, which is seldom what is meant.",
        "Say with indexes which instances belong together.",
    ),
    "mixed-units": Rule(
        "A time has no unit, while others have one.", "A bare number counts ticks.", "Give it a unit."
    ),
    "sleep-before-every": Rule(
        "A sleep stands before a periodic loop.",
        "Releases count from time 0, so the sleep does not shift them.",
        "Give the loop an `offset` if a shift is meant.",
    ),
}


def rule(code: str) -> Rule:
    return RULES.get(code) or Rule(
        f"A problem in the text: {code}.",
        "The message says what was found. A file with an error is not checked.",
        "Correct the marked text. `docs/language.md` in Tickproof's repository describes the language.",
    )
