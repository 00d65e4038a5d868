"""Where the product's findings differ from the oracle's answer.

Threads and statements are given by number, as in Findings: `(thread, id, iteration)`.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tests.oracle.answer import Answer
from tests.oracle.case import Case, Every
from tests.oracle.machine import TooBig
from tests.oracle.printer import to_text
from tests.oracle.witness import conflict_faults, sample_faults, violation_faults
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text


class Rejected(Exception):
    """The product does not take the printed case for a valid program."""


def findings_for(case: Case, options: Options, checker: Checker | None = None, on_progress=None) -> Findings:
    document = compile_text(to_text(case))
    if document.program is None:
        raise Rejected("; ".join(diagnostic.message for diagnostic in document.diagnostics))
    return (checker or Checker()).check(document.program, options, on_progress)


def compare(case: Case, options: Options, checker: Checker | None = None) -> list[str]:
    """Empty if the product is right. Each difference starts with its topic and a colon."""
    answer = Answer(case if options.bound is None else replace(case, bound=options.bound))
    return differences(answer, findings_for(case, options, checker))


def differences(answer: Answer, findings: Findings) -> list[str]:
    topics = {
        "verdict": _verdicts(answer, findings),
        "window": _windows(answer, findings),
        "conflict": _conflicts(answer, findings),
        "response": _responses(answer, findings),
        "extent": _extents(answer, findings),
        "unreachable": _unreachable(answer, findings),
        "witness": witness_faults(answer.layout, findings, answer),
    }
    return [f"{topic}: {difference}" for topic, found in topics.items() for difference in found]


def witness_faults(layout, findings: Findings, answer: Answer | None = None) -> Iterator[str]:
    for verdict in findings.verdicts:
        if (verdict.witness is not None) != (verdict.status == "violated"):
            yield f"{tuple(verdict.check)} must have one if and only if it is violated"
        elif verdict.witness:
            yield from (f"{tuple(verdict.check)}: {f}" for f in violation_faults(layout, verdict, answer))
    for conflict in findings.conflicts:
        yield from (f"conflict on {conflict.variable}: {f}" for f in conflict_faults(layout, conflict))
    yield from sample_faults(layout, findings)


def _repeated(keys) -> Iterator[str]:
    return (f"{key} is reported {times} times" for key, times in Counter(keys).items() if times > 1)


def statuses_accepted(answer: Answer, check: tuple) -> set[str | None]:
    expected = answer.verdicts.get(check)
    # The manual does not say how to report a safe division, or a deadline that nothing is held against.
    if (check[0], expected) in (("division", None), ("deadline", "vacuous")):
        return {expected, answer.holds, "vacuous"}
    return {expected}


def _verdicts(answer: Answer, findings: Findings) -> Iterator[str]:
    yield from _repeated(tuple(verdict.check) for verdict in findings.verdicts)
    found = {tuple(verdict.check): verdict for verdict in findings.verdicts}
    for check in sorted(found.keys() | answer.verdicts.keys(), key=str):
        expected, verdict = answer.verdicts.get(check), found.get(check)
        if (verdict and verdict.status) not in statuses_accepted(answer, check):
            why = f" ({verdict.reason})" if verdict and verdict.reason else ""
            yield f"{check} is {verdict.status if verdict else 'missing'}{why}, expected {expected}"
    if answer.cut and findings.bound != answer.case.bound:
        yield f"the bound is given as {findings.bound}"


def limit_faults(found, expected, may_be_loose: bool) -> Iterator[str]:
    """`found` is a low, a high and whether they are exact. Either may be None, for "never happens"."""
    if found is None:
        right = expected is None
    elif found[2]:
        right = found[:2] == expected
    else:
        right = may_be_loose and (expected is None or (found[0] <= expected[0] and expected[1] <= found[1]))
    if not right:
        shown = f"{found[0]}..{found[1]}, {'exact' if found[2] else 'not exact'}" if found else "missing"
        yield f"is {shown}, expected {f'{expected[0]}..{expected[1]}' if expected else 'none'}"


def _windows(answer: Answer, findings: Findings) -> Iterator[str]:
    yield from _repeated(tuple(window.instance) for window in findings.windows)
    found = {window.instance: tuple(window[1:]) for window in findings.windows}
    for instance in sorted(found.keys() | answer.windows.keys()):
        faults = limit_faults(found.get(instance), answer.windows.get(instance), answer.layout.has_timed_if)
        yield from (f"{tuple(instance)} {fault}" for fault in faults)


def _conflicts(answer: Answer, findings: Findings) -> Iterator[str]:
    keys = [(c.variable, c.instances[0].statement, c.instances[1].statement) for c in findings.conflicts]
    yield from _repeated(map(_unordered, keys))
    for key, conflict in zip(keys, findings.conflicts, strict=True):
        if conflict.instances not in answer.conflicts.get(key, ()):
            yield f"none on {conflict.variable} between {[tuple(i) for i in conflict.instances]}"
    for key in sorted(set(map(_unordered, answer.conflicts)) - set(map(_unordered, keys))):
        yield "missed on {} between statements {} and {}".format(*key)
    if findings.conflict_search != answer.holds:
        yield f"search is {findings.conflict_search} ({findings.conflict_reason}), expected {answer.holds}"


def conflict_key(conflict) -> tuple[str, int, int]:
    return _unordered((conflict.variable, *(instance.statement for instance in conflict.instances)))


def _unordered(key):
    """Two members of a family can conflict with their statements either way round."""
    return key[0], *sorted(key[1:])


def _responses(answer: Answer, findings: Findings) -> Iterator[str]:
    found = {(response.thread, response.statement): response for response in findings.responses}
    periodic = [where for where, node in answer.layout.nodes.items() if isinstance(node.statement, Every)]
    if sorted(response[:2] for response in findings.responses) != sorted(periodic):
        yield f"there are rows for {sorted(found)}, expected {periodic}"
        return
    for where, (_, _, best, worst, exact, *_) in found.items():
        if exact and where in answer.unfinished and best is not None:
            yield f"{where} is called exact, but the bound cuts the loop"
        # Within a bound they are the extremes so far, though not called exact.
        tight = exact or (answer.cut and not answer.layout.has_timed_if)
        limits = None if best is None else (best, worst, tight)
        faults = limit_faults(limits, answer.responses.get(where), answer.layout.has_timed_if)
        yield from (f"{where} {fault}" for fault in faults)


def _extents(answer: Answer, findings: Findings) -> Iterator[str]:
    for verdict in findings.verdicts:
        if verdict.check.kind == "assert":
            expected = answer.judgements[verdict.check.id].extent
            faults = limit_faults(
                verdict.extent and verdict.extent[:3], expected, answer.cut or answer.layout.has_timed_if
            )
            yield from (f"assertion {verdict.check.id} {fault}" for fault in faults)


def _unreachable(answer: Answer, findings: Findings) -> Iterator[str]:
    nodes = answer.layout.nodes
    claimed = {(node.thread, node.id) for where in findings.unreachable for node in nodes[where].walk()}
    reached = answer.reached
    if claimed and answer.cut:
        with suppress(TooBig):
            reached = Answer(replace(answer.case, bound=answer.case.bound + 5), 20_000).reached
    yield from (f"{where} can run" for where in sorted(claimed & reached))
    if not answer.cut:
        dead = {where for where, node in nodes.items() if node.timed} - reached
        yield from (f"{where} never runs, but is not listed" for where in sorted(dead - claimed))
