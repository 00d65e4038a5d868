"""Prints the right answer for a small file, and what the product says of it that is false."""

import sys
from pathlib import Path

from tests.oracle.answer import Answer
from tests.oracle.compare import overstatements
from tests.oracle.reading import case_of
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text


def main(path: str) -> int:
    text = Path(path).read_text(encoding="utf-8")
    answer = Answer(case_of(text))
    print(f"{len(answer.schedules.states)} states{'' if answer.whole else ', and there are more'}")
    for check, status in answer.verdicts.items():
        extent = answer.judgements[check[2]].extent if check[0] == "assert" else None
        print(check, status, *["so far"] * (not answer.is_final(check)), extent or "")
    print("responses", answer.responses)
    print("highest counts", {event.name: max(answer.counts(n)) for n, event in enumerate(answer.case.events)})
    print("conflicts", sorted(answer.conflicts))
    print("races", sorted(answer.races))
    print("windows", {tuple(instance): ends for instance, ends in sorted(answer.windows.items())})
    faults = overstatements(answer, Checker().check(compile_text(text).program, Options(timeout=10)))
    print(*faults or ["The product says nothing false."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
