"""What makes the formulas small or the search short must lose no schedule."""

from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.options import Counters
from tickproof.engine.smt.encoding.workload import workload_rules
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.plan.plan import plan_with_limits


def plan_of(text):
    program = program_of(text)
    return plan_with_limits(program, program.bound, (), Budget(250))


def test_a_scope_holds_all_that_can_be_ready_when_its_event_starts():
    plan = plan_of("""scheduler priority;
        thread high priority 2 { sleep(0..2); @2 skip; } thread low priority 1 { sleep(2); @1 skip; }
        thread late { sleep(3); @1 skip; }""")
    scope = plan.scope_of(plan.by_thread[0][1])
    assert [event.thread for event in plan.events[scope.begin : scope.end] if event.timed] == [0, 1]
    assert plan.horizon(scope) == 2


def test_the_workload_rules_allow_every_end_that_a_schedule_has():
    plan = plan_of("""thread a { sleep(2..3); if (*) { @1..2 skip; } sleep(0..1); @1 skip; }
        thread b { sleep(3); @2 skip; }""")
    with LiveSolver(Counters()).question(plan, plan.whole, Budget(250)) as question:
        question.require(*(rule.formula for rule in workload_rules(plan, plan.whole)))
        ends = [
            [end for end in range(12) if question.example(f"(= {events[-1].end.text} {end})")]
            for events in plan.by_thread
        ]
    assert ends == [[3, 4, 5, 6, 7, 8, 9], [5, 6, 7, 8]]
