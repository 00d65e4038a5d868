"""What a worker does for each kind of job."""

from collections import defaultdict
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.engine.synthesis.holes import fill
from tickproof.engine.synthesis.repair import find_repair
from tickproof.engine.synthesis.slack import Slack, find_slack
from tickproof.lsp.worker.link import Link
from tickproof.lsp.worker.messages import Job, RepairJob, SlackJob
from tickproof.model.program import Program


class Jobs:
    """Holds one live Checker for each document."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._checkers: defaultdict[str, Checker] = defaultdict(Checker)

    def forget(self, uri: str) -> None:
        self._checkers.pop(uri, None)

    def run(self, job: Job) -> object:
        self._link.checkpoint()
        checker = self._checkers[job.uri]
        if isinstance(job, RepairJob | SlackJob):
            return self._search(job, checker)
        return checker.check(job.program, job.options, self._link.report), checker.counters

    def _search(self, job: RepairJob | SlackJob, checker: Checker) -> object:
        def verify(candidate: Program, budget: Budget) -> Findings:
            self._link.checkpoint()
            return checker.verify(candidate, Options(), budget)

        # The bound goes into the program, since a repair is also tried beyond it.
        program = replace(job.program, bound=job.options.bound or job.program.bound)
        budget = Budget(job.options.timeout)
        if isinstance(job, RepairJob):
            return find_repair(program, job.findings, verify, budget, checker.counters)
        slacks: dict[int, Slack] = {}
        for slack in find_slack(fill(program, job.holes), verify, budget, job.only):
            if slacks.setdefault(slack.statement, slack) is slack:  # a family's threads all have the same
                self._link.report(tuple(slacks.values()))
        return tuple(slacks.values())
