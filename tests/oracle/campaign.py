"""Runs the product on many random programs, and prints the first few that it gets wrong, shrunk."""

import argparse
import sys
import traceback
from collections import Counter

from tests.oracle.case import Case
from tests.oracle.compare import Rejected
from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, PROFILES, generate
from tests.oracle.machine import TooBig
from tests.oracle.printer import to_text
from tests.oracle.shrink import shrink
from tests.oracle.trial import MODES, Trial
from tickproof.engine.options import Options

GROUPS = {"all": BOUNDED_PROFILES, "unbounded": FOREVER_PROFILES}


def faults_of(trial: Trial, case: Case, tally: Counter) -> list[str]:
    try:
        findings, faults = trial.run(case)
    except TooBig:
        tally["programs too big to judge"] += 1
        return []
    except Rejected as error:
        return [f"rejected: {error}"]
    except Exception as error:
        return [f"{type(error).__name__}: {traceback.format_exc(limit=-4)}"]
    tally["programs"] += 1
    tally["programs proved forever"] += findings.forever and findings.status == "proved"
    tally["programs with a conflict"] += bool(findings.conflicts)
    tally["programs with a window that is not exact"] += not all(w.exact for w in findings.windows)
    tally.update(f"{verdict.check.kind} {verdict.status}" for verdict in findings.verdicts)
    return faults


def show(trial: Trial, case: Case, faults: list[str], seconds: float) -> None:
    topic = faults[0].partition(":")[0]

    def still_fails(smaller: Case) -> bool:
        return any(fault.startswith(f"{topic}:") for fault in faults_of(trial, smaller, Counter()))

    small = shrink(case, still_fails, seconds)
    print(to_text(small), *(faults_of(trial, small, Counter()) or faults)[:8], "", sep="\n", flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.oracle.campaign", description=__doc__)
    add = parser.add_argument
    groups = f"`unbounded` is {', '.join(FOREVER_PROFILES)}, and `all` is all of the others"
    add("--profile", nargs="+", choices=[*GROUPS, *PROFILES], default=["all"], help=groups)
    add("--engine", choices=["auto", "smt"], default="auto")
    add("--mode", choices=MODES, default="cold", help="; ".join(map(": ".join, MODES.items())))
    add("--seeds", default="0:100", metavar="A:B", help="from A up to B, for each profile")
    add("--show", type=int, default=3, metavar="N", help="stop after N failures; 0 only counts")
    add("--shrink", type=float, default=15, metavar="SECONDS", help="for each failure shown")
    add("--timeout", type=float, help="for each program: 20 by default, 2 for an unbounded one")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    seeds = range(*map(int, arguments.seeds.split(":")))
    tally, failures = Counter(), 0
    for profile in (profile for name in arguments.profile for profile in GROUPS.get(name, [name])):
        timeout = arguments.timeout or (2 if profile in FOREVER_PROFILES else 20)
        failed = []
        for seed in seeds:
            trial = Trial(Options(engine=arguments.engine, timeout=timeout), arguments.mode, seed)
            case = generate(profile, seed)
            if faults := faults_of(trial, case, tally):
                failed.append(f"{seed} ({faults[0].partition(':')[0]})")
                failures += 1
                if arguments.show:
                    print(f"// --profile {profile} --seeds {seed}:{seed + 1}")
                    show(trial, case, faults, arguments.shrink)
                if failures == arguments.show:
                    return 1
        print(f"{profile}: {len(failed)} of {len(seeds)} differ", *failed[:20], sep="  ", flush=True)
    print(*(f"{times:8} {what}" for what, times in sorted(tally.items())), sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
