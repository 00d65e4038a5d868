"""What the user has said about a table, and what the reader has to say back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tickproof.importing.problems import Problem, listed


@dataclass(frozen=True)
class Options:
    scheduler: Literal["any", "priority", "preemptive"] | None = None
    unit: str | None = None
    urgent: Literal["low", "high"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


class Notes:
    """One sentence covers all the tasks that it holds for."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.left_out: list[str] = []
        self.warnings: list[str] = []  # also for whoever pipes the draft on, and never sees its header
        self._assumed: dict[str, list[str]] = {}

    def assume(self, sentence: str, about: str | None = None) -> None:
        self._assumed.setdefault(sentence, []).extend([about] if about else [])

    def leave_out(self, sentence: str, warn: bool = False) -> None:
        self.left_out.append(sentence)
        self.warnings += [f"left out: {sentence[0].lower()}{sentence[1:-1]}"] * warn

    def refuse(self, problem: Problem) -> None:
        if not (problem.row is None and problem in self.problems):
            self.problems.append(problem)

    @property
    def assumptions(self) -> list[str]:
        return [f"{text}: {listed(about)}." if about else f"{text}." for text, about in self._assumed.items()]
