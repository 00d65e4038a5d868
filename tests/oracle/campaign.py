"""Runs the product on many random programs, and prints the first few that it gets wrong, shrunk."""

import argparse
import sys
import traceback
from collections import Counter

from tests.oracle.answer import Answer
from tests.oracle.case import Case
from tests.oracle.compare import Rejected, differences, findings_for
from tests.oracle.forever import contradictions
from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, PROFILES, generate
from tests.oracle.printer import to_text
from tests.oracle.schedules import TooBig
from tests.oracle.shrink import shrink
from tickproof.engine.options import Options


def trial(case: Case, forever: bool, options: Options, tally: Counter) -> list[str]:
    try:
        findings = findings_for(case, options)
    except Rejected as error:
        return [f"rejected: {error}"]
    except Exception as error:
        return [f"{type(error).__name__}: {traceback.format_exc(limit=-4)}"]
    tally.update(f"{verdict.check.kind} {verdict.status}" for verdict in findings.verdicts)
    tally["programs proved forever"] += findings.forever and findings.conflict_search == "proved"
    tally["programs with a conflict"] += bool(findings.conflicts)
    tally["programs with a window that is not exact"] += not all(w.exact for w in findings.windows)
    return contradictions(case, findings, options) if forever else differences(Answer(case), findings)


def show(case: Case, found: list[str], forever: bool, options: Options, seconds: float) -> None:
    topic = found[0].partition(":")[0]

    def still_fails(smaller: Case) -> bool:
        try:
            return any(line.startswith(f"{topic}:") for line in trial(smaller, forever, options, Counter()))
        except TooBig:
            return False

    small = shrink(case, still_fails, seconds)
    print(to_text(small), *(trial(small, forever, options, Counter()) or found)[:8], "", sep="\n", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.oracle.campaign", description=__doc__)
    parser.add_argument(
        "--profile",
        nargs="+",
        choices=["all", *PROFILES],
        default=["all"],
        help=f"all: every one but {', '.join(FOREVER_PROFILES)}",
    )
    parser.add_argument("--engine", choices=["auto", "smt"], default="auto")
    parser.add_argument("--seeds", default="0:100", metavar="A:B", help="from A up to B, for each profile")
    parser.add_argument(
        "--show", type=int, default=3, metavar="N", help="stop after N failures; 0 only counts"
    )
    parser.add_argument("--shrink", type=float, default=15, metavar="SECONDS", help="for each failure shown")
    parser.add_argument("--timeout", type=float, help="for each program: 20 by default, 2 for forever")
    arguments = parser.parse_args()
    seeds = range(*map(int, arguments.seeds.split(":")))
    tally, failures = Counter(), 0
    for profile in BOUNDED_PROFILES if "all" in arguments.profile else arguments.profile:
        forever = profile in FOREVER_PROFILES
        options = Options(engine=arguments.engine, timeout=arguments.timeout or (2 if forever else 20))
        failed = []
        for seed in seeds:
            case = generate(profile, seed)
            tally["programs"] += 1
            if found := trial(case, forever, options, tally):
                failed.append(f"{seed} ({found[0].partition(':')[0]})")
                failures += 1
                if arguments.show:
                    print(f"// --profile {profile} --seeds {seed}:{seed + 1}")
                    show(case, found, forever, options, arguments.shrink)
                if failures == arguments.show:
                    return 1
        print(f"{profile}: {len(failed)} of {len(seeds)} differ", *failed[:20], sep="  ", flush=True)
    print(*(f"{times:8} {what}" for what, times in sorted(tally.items())), sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
