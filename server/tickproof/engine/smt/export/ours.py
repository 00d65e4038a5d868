"""Our own encodings in full: no window is used to leave anything out."""

from tickproof.engine.budget import Budget
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.schedules import conditions_of, structure_of, timing_of
from tickproof.engine.smt.encoding.scheduling import rivals_among
from tickproof.engine.smt.export.script import ExportError, Names, Schedules
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.rounds.schedules import rounds_rules

_MOST_PAIRS = 500_000


def our_encoding(plan: Plan, names: Names, budget: Budget) -> Schedules:
    rules = [rule for event in plan.events for rule in structure_of(event, plan, plan.whole)]
    if isinstance(plan, RoundsPlan):
        rules += rounds_rules(plan, names, budget, standard=True)
    else:
        rivals = rivals_among(plan.events, budget, _MOST_PAIRS)
        rules += timing_of(plan, plan.whole, rivals, names, budget, standard=True)
    logic = "QF_LIA"
    if plan.has_conditions:
        conditions = conditions_of(plan, Dataflow(plan, budget))
        rules += conditions.rules()
        if conditions.operations or conditions.printer.beyond:
            cause = conditions.printer.beyond or "it needs a bit operation on values that are not constants"
            raise ExportError(f"the condition of a timed `if` cannot be put in integer arithmetic: {cause}")
        # Strict solvers allow no division in QF_LIA, even by a constant.
        if conditions.printer.nonlinear or conditions.printer.divides:
            logic = "QF_NIA"
    return Schedules(rules, logic)
