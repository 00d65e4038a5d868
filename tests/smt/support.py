from functools import cache
from itertools import count

import cvc5

from tests.oracle.answer import Answer
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tickproof.engine import ladder
from tickproof.engine.analysis import Analysis
from tickproof.engine.checker import Checker
from tickproof.engine.features import ALL_FEATURES
from tickproof.engine.findings import Instance, Window
from tickproof.engine.options import Options
from tickproof.engine.smt import extremes, inquiry, live, question, rung, witnesses

TOY = """
const FIRST = 1;
thread t1 { l11: @FIRST i = 2; l12: @2 i += 2; }
thread t2 { l21: sleep(2); l22: @2 j = i; }
"""


def analysed(text, seconds=250, **defines):
    return Checker().check(program_of(text, **defines), Options(timeout=seconds, engine="smt"))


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
    monkeypatch.setattr(inquiry, "_LEAST_BATCH", 0)
    monkeypatch.setattr(extremes, "_LEAST_SCOPE", 0)
    monkeypatch.setattr(witnesses, "_EVENTS_AT_ONCE", 1)
    monkeypatch.setattr(question, "_DEAD_ENDS_WITHOUT_AIDS", 1)


def depths(findings):
    confirmed = [*(verdict.confirmed for verdict in findings.verdicts), findings.conflicts_confirmed]
    return [each.depth if each else "no" for each in confirmed]


def check_after(monkeypatch, text, *evidence):
    """With a rung that claims this in the place of all the others."""
    planted = Analysis("planted", ALL_FEATURES, lambda case: True, lambda case, budget: iter(evidence))
    monkeypatch.setattr(ladder, "LADDER", (ladder.Step(planted, 1), ladder.Step(rung.SECOND_OPINION, 1)))
    return Checker().check(program_of(text))


def answers(script):
    """Of a second solver, one for each check."""
    solver = cvc5.Solver(terms := cvc5.TermManager())
    solver.setOption("incremental", "true")
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver, symbols := cvc5.SymbolManager(terms))
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "script")
    output = []
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, symbols).split()
    return output
