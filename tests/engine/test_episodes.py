"""Task sets that are explored a busy stretch at a time, against enumeration."""

from random import Random

import pytest

from tests.engine.support import check, statuses
from tests.oracle.answer import Answer
from tests.oracle.compare import overstatements
from tests.oracle.reading import case_of
from tickproof.engine import ladder
from tickproof.engine.explore import rung
from tickproof.engine.explore.episodes import schedules, skipping


def task_set(seed):
    random = Random(seed)
    lines = [f"tick 1ms; scheduler {random.choice(['priority', 'priority', 'any'])};"]
    for number in range(3):
        period = random.choice(["8", "10", "12", "14", "80Hz", "75Hz"])
        parts = " ".join(f"@1..{top} skip;" for top in random.choice([[1], [2], [3], [1, 2]]))
        clauses = f"offset {random.choice([0, 0, 1, 3])} deadline {random.randint(4, 9)}"
        lines.append(
            f"thread t{number} priority {random.randint(1, 3)} {{ every {period} {clauses} {{ {parts} }} }}"
        )
    return "\n".join(lines)


def test_skipped_episodes_hide_no_response_and_no_miss(monkeypatch):
    skips, is_within = [], skipping.Skipping.is_within
    monkeypatch.setattr(
        skipping.Skipping, "is_within", lambda *given: skips.append(is_within(*given)) or skips[-1]
    )
    monkeypatch.setattr(schedules, "MOST_WINDOWS", 1)
    monkeypatch.setattr(ladder, "LADDER", (ladder.LADDER[0], ladder.Step(rung.EPISODES_BRIEFLY, 1)))
    for seed in range(30):
        text = task_set(seed)
        answer, findings = Answer(case_of(text)), check(text)
        assert overstatements(answer, findings) == [], text
        if answer.whole and findings.utilisation <= 1:
            assert {each[:2]: each[2:5] for each in findings.responses} == {
                where: (*ends, True) for where, ends in answer.responses.items()
            }, text
    assert min(skips.count(True), skips.count(False)) > 20


@pytest.mark.parametrize("scheduler", ["priority", "preemptive"])
def test_related_rates_keep_their_order_forever(scheduler):
    text = f"""scheduler {scheduler};
        thread fast priority 2 {{ every 512Hz {{ a: @100us..200us x = read(); }} }}
        thread slow priority 1 {{ every 64Hz {{ b: @300us..1ms use(x); }} }}
        assert a[8*k-7] before b[k] before a[8*k-6];"""
    findings = check(text)
    assert (findings.status, findings.forever) == ("proved", True)
    # Rounded to whole ticks, the two drift apart by a tick in each turn.
    assert statuses(check(text.replace("512Hz", "1953us"))) == ["violated"]
