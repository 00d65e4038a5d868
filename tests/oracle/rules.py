"""One small program for each rule of execution, with the ends of its statements worked out by hand.

Each window is the earliest and latest end of a label's instance; a name like `a[2]` gives the iteration.
"""

from math import inf

PREEMPTIVE, UNSLICED, PRIORITY = (
    "scheduler preemptive;",
    "scheduler preemptive unsliced;",
    "scheduler priority;",
)

RULES = {
    "equals take turns at any tick": (
        f"{PREEMPTIVE} thread p {{ a: @3 skip; }} thread q {{ sleep_until(1); b: @2 skip; }}",
        {"a": (3, 5), "b": (3, 5)},
    ),
    "unsliced equals do not, even after a preemption": (
        f"""{UNSLICED} thread p {{ a: @3 skip; }} thread q {{ sleep_until(1); b: @2 skip; }}
            thread r priority 1 {{ sleep_until(1); @1 skip; }}""",
        {"a": (4, 4), "b": (6, 6)},
    ),
    "a handler preempts a cooperative thread, which then goes on before a higher one": (
        f"""{PRIORITY} thread p {{ a: @3 skip; }} thread q priority 5 {{ sleep(1); b: @1 skip; }}
            interrupt i priority 1 {{ sleep(1); c: @1 skip; }}""",
        {"a": (4, 4), "b": (5, 5), "c": (2, 2)},
    ),
    "a handler preempts a lower one and not an equal": (
        """interrupt i priority 1 { a: @3 skip; } interrupt j priority 1 { sleep(1); b: @1 skip; }
           interrupt k priority 2 { sleep(2); c: @1 skip; }""",
        {"a": (4, 4), "b": (5, 5), "c": (3, 3)},
    ),
    "critical keeps handlers out": (
        "thread p { critical { @2 skip; a: @1 skip; } } interrupt i priority 1 { sleep(1); b: @1 skip; }",
        {"a": (3, 3), "b": (4, 4)},
    ),
    "exclusive keeps out only threads": (
        f"""{PREEMPTIVE} thread p {{ exclusive {{ @2 skip; a: @1 skip; }} }}
            thread q priority 5 {{ sleep_until(1); b: @1 skip; }}
            interrupt i priority 1 {{ sleep(1); c: @1 skip; }}""",
        {"a": (4, 4), "b": (5, 5), "c": (2, 2)},
    ),
    "a sleep needs the processor": (
        f"{PREEMPTIVE} thread p priority 1 {{ @3 skip; }} thread q {{ sleep(2); a: @1 skip; }}",
        {"a": (6, 6)},
    ),
    "but not directly after a statement, and only the first is direct": (
        f"""{PREEMPTIVE} thread p priority 1 {{ sleep_until(1); @3 skip; }}
            thread q {{ loop 1 {{ @1 skip; }} s: sleep(1); sleep(2); a: @1 skip; }}""",
        {"s": (2, 2), "a": (7, 7)},
    ),
    "the second of two ends of blocks waits for the processor": (
        f"""{PREEMPTIVE} mutex m plain; mutex n plain; thread p {{ lock m {{ lock n {{ @1 skip; }} }} }}
            thread q priority 1 {{ sleep_until(1); @5 skip; }}
            thread r priority 2 {{ sleep_until(1); lock m {{ a: @1 skip; }} }}""",
        {"a": (7, 7)},
    ),
    "inheritance is transitive": (
        f"""{PREEMPTIVE} mutex m inherit; mutex n inherit; thread p {{ lock m {{ @4 skip; }} }}
            thread q priority 1 {{ sleep_until(1); lock n {{ lock m {{ @1 skip; }} }} }}
            thread r priority 2 {{ sleep_until(3); @9 skip; }}
            thread s priority 3 {{ sleep_until(2); lock n {{ a: @1 skip; }} }}""",
        {"a": (6, 6)},
    ),
    "a thread at a ceiling goes before one of that priority": (
        f"""{PREEMPTIVE} mutex m ceiling 2; thread p {{ lock m {{ a: @3 skip; }} }}
            thread q priority 2 {{ sleep_until(1); b: @1 skip; }}""",
        {"a": (3, 3), "b": (4, 4)},
    ),
    "a mutex is not handed over": (
        f"""{PREEMPTIVE} mutex m plain; thread q {{ sleep_until(1); lock m {{ b: @1 skip; }} }}
            thread p priority 1 {{ lock m {{ sleep(2); }} lock m {{ a: @1 skip; }} }}""",
        {"a": (3, 3), "b": (4, 4)},
    ),
    "a thread that is blocked in critical spins": (
        f"""{PREEMPTIVE} mutex m plain; thread p core 1 {{ lock m {{ @4 skip; }} }}
            thread q priority 1 {{ sleep_until(1); critical {{ lock m {{ @1 skip; }} }} }}
            thread r {{ sleep_until(1); a: @1 skip; }}""",
        {"a": (6, 6)},
    ),
    "a flag merges signals": (
        """event e; thread p { signal e; signal e; sleep(5); signal e; }
           thread q { sleep(1); loop 2 { wait e; a: @1 skip; } }""",
        {"a[1]": (2, 2), "a[2]": (6, 6)},
    ),
    "a turn ends at a wait": (
        f"""{PRIORITY} event e; thread p {{ signal e; @1 skip; wait e; signal g; a: @1 skip; }} event g;
            thread q priority 1 {{ sleep(1); @2 skip; }} thread r priority 2 {{ wait g; b: @1 skip; }}""",
        {"a": (4, 4), "b": (5, 5)},
    ),
    "a rate is rounded down at each release, and does not drift": (
        "tick 1ms; thread p { every 400Hz times 4 { a: @1 skip; } }",
        {"a[2]": (3, 3), "a[3]": (6, 6), "a[4]": (8, 8)},
    ),
    "a phase moves all iterations": (
        """thread p { every 4 offset 0..3 times 2 { a: @1 skip; } }""",
        {"a[1]": (1, 4), "a[2]": (5, 8)},
    ),
    "late skip drops releases, and one at the very start may stay": (
        "thread p { sleep(8); every 4 late skip deadline none times 3 { a: @1 skip; } }",
        {"a[1]": (9, 9), "a[2]": (10, 13), "a[3]": (13, 17)},
    ),
    "late shift counts from the start": (
        "thread p { sleep(3); every 4 late shift deadline none times 2 { a: @1 skip; } }",
        {"a[2]": (8, 8)},
    ),
    "a sporadic release may come while the last still runs, or never": (
        "thread p { sporadic 2 offset 1 deadline none times 2 { a: @3 skip; } }",
        {"a[1]": (4, inf), "a[2]": (7, inf)},
    ),
    "times with no top": (
        "thread q { b: @* skip; s: sleep(2..*); }",
        {"b": (1, inf), "s": (3, inf)},
    ),
}

_ON_TWO_CORES = """mutex m plain; thread p {{ sleep(0..2); {} {{ @2 x = 1; }} }}
                   thread q core 1 {{ sleep(0..2); {} {{ @2 x = 1; }} }}"""
_WAITING = "event e; thread p {{ every 9 times 1 {{ @1 skip; wait e; {} }} }}"
_SPINNING = """scheduler preemptive; mutex m inherit; thread p {{ lock m {{ @3 skip; }} }}
               thread q priority 1 {{ sleep_until(1); {} {{ lock m {{ @1 skip; }} }} }}"""
_SIGNALS = "event e capacity 2; thread p {{ loop {} {{ @1 skip; signal e; }} }}"
_CHAIN = """thread p {{ every 4 {{ a: @1 skip; }} }}
            thread q core 1 {{ every 4 offset 1 {{ b: @2 skip; }} }} assert {};"""

# The kinds of fault that each program has.
FAULTS = {
    "waiting forever with work left": (_WAITING.format("@1 skip;"), {"deadline"}),
    "waiting forever with none": (_WAITING.format(""), set()),
    "spinning on the holder's core": (_SPINNING.format("exclusive"), {"deadlock"}),
    "blocking there": (_SPINNING.format("loop 1"), set()),
    "equals that take turns": (
        PREEMPTIVE + "thread p { @2 x = 1; } thread q { @2 x = 1; }",
        {"conflict", "race"},
    ),
    "a sleep after the last call": (
        "thread p { critical { critical { @2 skip; } } s: sleep(1); } assert start(s) >= 3 || end(s) < 3;",
        {"assert"},
    ),
    "a queue that is just full": (_SIGNALS.format(2), set()),
    "one signal more": (_SIGNALS.format(3), {"overflow"}),
    "unguarded cores": (_ON_TWO_CORES.format("loop 1", "loop 1"), {"conflict", "race"}),
    "one of them locks": (_ON_TWO_CORES.format("lock m", "loop 1"), {"conflict", "race"}),
    "both lock": (_ON_TWO_CORES.format("lock m", "lock m"), set()),
    "critical stops no other core": (_ON_TWO_CORES.format("critical", "critical"), {"race"}),
    "exclusive excuses no order": (_ON_TWO_CORES.format("exclusive", "loop 1"), {"conflict", "race"}),
    "sporadic does": (_ON_TWO_CORES.format("sporadic 9 deadline none times 1", "loop 1"), {"race"}),
    "allowing a conflict allows no race": (
        "allow conflict *;" + _ON_TWO_CORES.format("loop 1", "loop 1"),
        {"race"},
    ),
    "data is read at the instant that it is written": (_CHAIN.format("age(a, b) == 3"), set()),
    "a reaction takes a period more": (_CHAIN.format("reaction(a, b) <= 6"), {"assert"}),
}
