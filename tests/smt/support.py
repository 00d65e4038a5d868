from functools import cache
from itertools import count

from tests.oracle.answer import Answer
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.findings import Instance, Window
from tickproof.engine.options import Counters
from tickproof.engine.smt import extremes, live, question, verdicts, witnesses
from tickproof.engine.smt.engine import SmtEngine

TOY = """
const FIRST = 1;
thread t1 { l11: @FIRST i = 2; l12: @2 i += 2; }
thread t2 { l21: sleep(2); l22: @2 j = i; }
"""


def analysed(text, seconds=250, **defines):
    program = program_of(text, **defines)
    return SmtEngine(Counters()).analyse(program, program.bound, Budget(seconds))


def statuses(findings):
    return [verdict.status for verdict in findings.verdicts]


@cache
def enumerated(profile, seed):
    """A random program's text, and the answer that enumeration gives."""
    case = generate(profile, seed)
    return to_text(case), Answer(case)


def small_programs(profile, most_steps=7):
    for seed in count():
        text, answer = enumerated(profile, seed)
        if answer.schedules.depth <= most_steps:
            yield text, answer


def windows_of(answer):
    return tuple(Window(Instance(*instance), *ends, True) for instance, ends in answer.windows.items())


def treat_as_large(monkeypatch):
    """Takes small programs the way of large and hard ones: a least scope at a time, and with the aids."""
    monkeypatch.setattr(live, "RESIDENT_EVENTS", 0)
    monkeypatch.setattr(verdicts, "_LEAST_BATCH", 0)
    monkeypatch.setattr(extremes, "_LEAST_SCOPE", 0)
    monkeypatch.setattr(witnesses, "_EVENTS_AT_ONCE", 1)
    monkeypatch.setattr(question, "_DEAD_ENDS_WITHOUT_AIDS", 1)
