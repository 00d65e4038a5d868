"""What the editor asks of a worker, which keeps one live Checker for each document."""

import gc
from collections.abc import Iterator
from dataclasses import dataclass

from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters, Options
from tickproof.engine.synthesis.guards import Guarded
from tickproof.engine.synthesis.holes import fill
from tickproof.engine.synthesis.repair import NoRepair, Repair
from tickproof.engine.synthesis.slack import Slack
from tickproof.model.compile import compile_text
from tickproof.model.program import Program
from tickproof.workers.link import Link
from tickproof.workers.searches import Searches


@dataclass(frozen=True)
class DocumentJob:
    key: str  # the uri
    program: Program
    options: Options

    def run(self, link: Link) -> Iterator[object]:
        raise NotImplementedError

    def checker(self, link: Link) -> Checker:
        checker: Checker = link.kept.setdefault(self.key, Checker())
        return checker

    def searches(self, link: Link, program: Program) -> Searches:
        return Searches(program, self.options.bound, Budget(self.options.timeout), self.checker(link))


class CheckJob(DocumentJob):
    def run(self, link: Link) -> Iterator[tuple[Findings, Counters]]:
        checker = self.checker(link)
        gc.disable()  # until the job has ended: the answer goes out before the new states are looked through
        yield checker.check(self.program, self.options, link.draft), checker.counters


class ConfirmJob(DocumentJob):
    """Z3's second opinion on the check that its worker did last. Each draft holds Findings."""

    def run(self, link: Link) -> Iterator[Findings | None]:
        yield self.checker(link).confirm(self.program, self.options, link.draft)


@dataclass(frozen=True)
class RepairJob(DocumentJob):
    findings: Findings

    def run(self, link: Link) -> Iterator[Repair | NoRepair]:
        yield self.searches(link, self.program).repair(self.findings)


@dataclass(frozen=True)
class GuardJob(DocumentJob):
    findings: Findings
    text: str

    def run(self, link: Link) -> Iterator[tuple[Guarded, ...]]:
        document = compile_text(self.text, bound=self.options.bound)
        yield tuple(self.searches(link, self.program).guards(document, {}, self.findings))


@dataclass(frozen=True)
class SlackJob(DocumentJob):
    """Each draft holds all the Slacks found so far."""

    holes: tuple[tuple[int, int], ...]
    only: tuple[int, ...] | None = None  # statement ids

    def run(self, link: Link) -> Iterator[tuple[Slack, ...]]:
        slacks: dict[int, Slack] = {}
        for slack in self.searches(link, fill(self.program, self.holes)).slack(self.only):
            if slacks.setdefault(slack.statement, slack) is slack:  # a family's threads all have the same
                link.draft(tuple(slacks.values()))
        yield tuple(slacks.values())
