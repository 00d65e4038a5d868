"""Runs the product on many random programs, and prints the first few that it gets wrong, shrunk."""

import argparse
import gc
import json
import sys
import traceback
from itertools import product
from math import inf
from pathlib import Path
from time import monotonic

from tests.oracle.case import Case
from tests.oracle.compare import Rejected
from tests.oracle.forcing import RUNGS
from tests.oracle.generate import ALL_PROFILES, GROUPS, generate
from tests.oracle.layout import TooBig
from tests.oracle.printer import to_text
from tests.oracle.shrink import shrink
from tests.oracle.tally import seconds, summary, traits
from tests.oracle.trial import MODES, Trial
from tickproof.engine.options import Options


def record_of(trial: Trial, case: Case) -> dict[str, list[str]]:
    try:
        outcome = trial.run(case)
        how = outcome.speakers + outcome.forced
        return {"faults": outcome.faults, "traits": traits(outcome), "how": how, "seconds": seconds(outcome)}
    except TooBig:
        return {"faults": [], "traits": ["programs too big to judge"]}
    except Rejected as error:
        return {"faults": [f"rejected: {error}"], "traits": []}
    except Exception as error:
        return {"faults": [f"{type(error).__name__}: {traceback.format_exc(limit=-4)}"], "traits": []}


def show(trial: Trial, case: Case, record: dict, patience: float) -> None:
    topic = record["faults"][0].partition(":")[0]
    failing = [record]

    def still_fails(smaller: Case) -> bool:
        own = record_of(trial, smaller)
        if any(fault.startswith(f"{topic}:") for fault in own["faults"]):
            failing.append(own)
        return failing[-1] is own

    small = shrink(case, still_fails, patience)
    how = f"// {'; '.join(failing[-1].get('how', ()))}"
    print(to_text(small), *failing[-1]["faults"][:6], how, "", sep="\n", flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.oracle.campaign", description=__doc__)
    add = parser.add_argument
    groups = "; ".join(f"`{group}` is {', '.join(names)}" for group, names in GROUPS.items())
    add(
        "--profile",
        nargs="+",
        choices=["all", *GROUPS, *ALL_PROFILES],
        default=["all"],
        metavar="NAME",
        help=groups,
    )
    add("--engine", choices=["auto", "smt"], default="auto")
    add("--rungs", nargs="+", choices=RUNGS, default=RUNGS, help="the only ones on the ladder")
    add("--mode", choices=MODES, default="cold", help="; ".join(map(": ".join, MODES.items())))
    add("--finite", action="store_true", help="draw no endless programs, which cost several times as much")
    add("--moves", type=int, metavar="N", help="draw programs that take about so many to enumerate, or fewer")
    add("--seeds", default="0:20", metavar="A:B", help="from A up to B, for each profile")
    add("--show", type=int, default=3, metavar="N", help="stop after N failures; 0 only names them")
    add("--shrink", type=float, default=15, metavar="SECONDS", help="for each failure shown")
    add("--timeout", type=float, help="of processor time for each program: 10 s, or 1 s for an endless one")
    add("--minutes", type=float, default=inf, help="stop after so long")
    add(
        "--journal",
        type=Path,
        metavar="FILE",
        help="add each result there, and skip those that it has as right",
    )
    add("--details", action="store_true", help="also count verdicts, analyses and handovers")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    stop, journal = monotonic() + 60 * arguments.minutes, arguments.journal
    groups = {**GROUPS, "all": ALL_PROFILES}
    profiles = [profile for name in arguments.profile for profile in groups.get(name, [name])]
    rungs = tuple(rung for rung in RUNGS if rung in arguments.rungs)
    how = f"--mode {arguments.mode} --engine {arguments.engine} --rungs {' '.join(rungs)}"
    how += " --finite" * arguments.finite + f" --moves {arguments.moves}" * bool(arguments.moves)
    gc.set_threshold(200_000)  # the graphs of states hold no cycles
    earlier = map(json.loads, journal.read_text().splitlines()) if journal and journal.exists() else ()
    known, records, failures = {record["trial"]: record for record in earlier}, [], 0
    for seed, profile in product(range(*map(int, arguments.seeds.split(":"))), profiles):
        name = f"--profile {profile} --seeds {seed}:{seed + 1} {how}"
        record = known.get(name)
        if record is None or record["faults"]:
            if monotonic() > stop:
                break
            case = generate(profile, seed, arguments.finite, arguments.moves)
            options = Options(
                engine=arguments.engine, timeout=arguments.timeout or (1 if case.forever else 10)
            )
            trial = Trial(options, arguments.mode, f"{profile} {seed}", rungs)
            record = {"trial": name, **record_of(trial, case)}
            if journal:
                with journal.open("a") as file:
                    print(json.dumps(record), file=file)
        records.append(record)
        if record["faults"]:
            failures += 1
            print(f"// {name}: {record['faults'][0].strip().splitlines()[-1][:160]}", flush=True)
            if arguments.show:
                show(trial, case, record, arguments.shrink)
            if failures == arguments.show:
                break
    print(f"{failures:8} wrong answers in {len(records)}", summary(records, arguments.details), sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
