"""Programs under real schedulers. Each has one schedule, so what is shown of it can be worked out by hand."""

from dataclasses import replace

from tickproof.engine.findings import Check, Findings, Instance, Race, Verdict
from tickproof.engine.machine.replay import sample
from tickproof.model.compile import compile_text
from tickproof.model.program import walk
from tickproof.report.report import Report

# `low` locks at 0, `high` is blocked from 1, and `middle` runs from 2 to 14. `low` unlocks at 16.
INVERSION = """\
scheduler preemptive;
mutex m plain;
thread high priority 3 { every 10 offset 1 times 1 { lock m { h: @2 data = 1; } } }
thread middle priority 2 { sleep_until(2); c: @12 skip; }
thread low priority 1 { lock m { l: @4 data = 2; } }
"""

# `read` runs from 0 to 3 and from 4 to 6.
TORN = """\
interrupt timer { sleep_until(3); tock: @1 { ticks = 1; wraps = 1; } }
thread reader { read: @5 use(ticks, wraps); }
"""

ACROSS_CORES = """\
thread writer { critical { put: @4 x = 1; } }
thread reader core 1 { sleep(1); critical { get: @1 use(x); } }
"""

# `two` has `n` from 0. `one` takes `m` at 2, and is blocked at 3. `two` is blocked at 4.
DEADLOCK = """\
scheduler preemptive;
mutex m inherit;
mutex n inherit;
thread one priority 2 { sleep_until(2); lock m { a: @1 skip; first: lock n { b: @1 skip; } } }
thread two priority 1 { lock n { c: @3 skip; second: lock m { d: @1 skip; } } }
"""

# `holder` has `m` when `spinner` takes their core for good.
SPINNING = """\
scheduler preemptive;
mutex m plain;
thread holder priority 1 { lock m { a: @3 skip; } }
thread spinner priority 2 { sleep_until(1); critical { spin: lock m { b: @1 skip; } } }
"""

# Signals come at 1, 6, 11 and 16, and `control` keeps `parser` waiting until 18.
QUEUE = """\
scheduler preemptive;
event bytes capacity 3;
interrupt uart { every 5 times 4 { rx: @1 skip; push: signal bytes; } }
thread control priority 2 { law: @14 skip; }
thread parser priority 1 { loop 4 { wait bytes; parse: @1 skip; } }
"""

# `sample[1]` runs from 0 to 1, `smooth[1]` from 1 to 4, and `act[2]` from 5 to 6.
CHAIN = """\
scheduler preemptive;
thread sensor priority 2 { every 10 times 1 { sample: @1 skip; } }
thread filter priority 1 { every 10 times 1 { smooth: @3 skip; } }
thread motor priority 1 core 1 { every 4 offset 1 times 2 { act: @1 skip; } }
assert age(sample, smooth, act) <= 5;
"""


def staged(text, check, *focus, variables=()):
    """The report of a violation or, with `variables`, of races. An instance is a label and its indexes."""
    document = compile_text(text)
    places = {
        statement.label: (index, statement.id)
        for index, thread in enumerate(document.program.threads)
        for statement in walk(thread.body)
    }
    instances = tuple(Instance(*places[label], tuple(indexes)) for label, *indexes in focus)
    witness = replace(sample(document.program, 100), focus=instances)
    verdicts = (Verdict(check, "violated", witness=witness),) if check else ()
    races = tuple(Race(variable, tuple(sorted(instances)), witness) for variable in variables)
    return Report(document, Findings(verdicts, conflict_search="proved", races=races))


REPORTS = {
    "inversion": lambda: staged(INVERSION, Check("deadline", 0, 0), ("h", 1)),
    "torn": lambda: staged(TORN, None, ("read",), ("tock",), variables=("ticks", "wraps")),
    "across cores": lambda: staged(ACROSS_CORES, None, ("put",), ("get",), variables=("x",)),
    "deadlock": lambda: staged(DEADLOCK, Check("deadlock", None, 0), ("first",), ("second",)),
    "spinning": lambda: staged(SPINNING, Check("deadlock", None, 0), ("spin",)),
    "queue": lambda: staged(QUEUE, Check("overflow", None, 0), ("push", 4)),
    "chain": lambda: staged(CHAIN, Check("assert", None, 0), ("sample", 1), ("smooth", 1), ("act", 2)),
}
