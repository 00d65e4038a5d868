"""What a campaign records of each program, and its counts."""

from collections import Counter
from itertools import pairwise

from tests.oracle.answer import Answer
from tests.oracle.trial import Outcome
from tickproof.engine.findings import Findings


def _is_open(findings: Findings, answer: Answer) -> bool:
    statuses = {findings.conflict_search, findings.race_search, *(each.status for each in findings.verdicts)}
    return "unknown" in statuses or ("bounded" in statuses and not answer.cut)


def traits(outcome: Outcome) -> list[str]:
    findings, answer = outcome.findings, outcome.answer
    kind, is_open = "endless" if answer.layout.forever else "finite", _is_open(findings, answer)
    # An endless program's windows have no end, and under a bound that cuts it no response is called exact.
    measures = [row for row in findings.responses if row.best is not None and not answer.cut]
    measures += [verdict.extent for verdict in findings.verdicts if verdict.extent]
    measures += findings.windows if kind == "finite" else ()
    is_final = all(map(answer.is_final, answer.verdicts)) and answer.has_all_conflicts
    own = {
        "judged": True,
        "judged in full": is_final,
        "judged in full, and left open": is_final and is_open,
        "left open": is_open,
        "wholly exact": not is_open and all(each.exact for each in measures),
        "with a conflict": bool(findings.conflicts),
        "with a race": bool(findings.races),
        "with a deadlock": ("deadlock", None, 0) in answer.failures,
        "with an overflow": any(check[0] == "overflow" for check in answer.failures),
        "left open only when scaled": outcome.scaled and _is_open(outcome.scaled[0], answer) and not is_open,
        f"called {findings.status}": True,
    }
    rungs = [speaker.partition(":")[0] for speaker in outcome.speakers]
    return [
        *(f"{kind} programs {trait}" for trait, has in own.items() if has),
        *(f"verdicts: {verdict.check.kind} {verdict.status}" for verdict in findings.verdicts),
        *(f"evidence from {speaker}" for speaker in dict.fromkeys(outcome.speakers)),
        *dict.fromkeys(f"handovers: {a} to {b}" for a, b in pairwise(rungs) if a != b),
    ]


def seconds(outcome: Outcome) -> list[float]:
    return [round(outcome.seconds, 4), *([round(outcome.scaled[1], 4)] if outcome.scaled else [])]


def summary(records: list[dict], in_detail: bool) -> str:
    counts = Counter(trait for record in records for trait in record["traits"])
    rows = (row for row in sorted(counts.items()) if in_detail or "programs" in row[0])
    lines = [f"{times:8} {trait}" for trait, times in rows]
    if pairs := [record["seconds"] for record in records if len(record.get("seconds", ())) == 2]:
        ratios = sorted(larger / plain for plain, larger in pairs)
        middle, high = ratios[len(ratios) // 2], ratios[len(ratios) * 19 // 20]
        lines.append(
            f"Scaled, the engine takes {middle:.2f} times as long at the median, and {high:.2f} at 95%."
        )
    return "\n".join(lines)
