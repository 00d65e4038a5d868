"""Why nothing was imported."""

from typing import NamedTuple


class Choice(NamedTuple):
    value: str
    meaning: str = ""


class Question(NamedTuple):
    """What an option would settle, so that an editor can ask."""

    text: str
    option: str
    choices: tuple[Choice, ...]


class Problem(NamedTuple):
    message: str  # with its cure
    row: int | None = None  # from 1, as the file counts them
    task: str | None = None
    column: str | None = None
    question: Question | None = None

    def __str__(self) -> str:
        task = f" ({quote(self.task)})" if self.task else ""
        places = [f"row {self.row}{task}"] * bool(self.row)
        places += [f"column {quote(self.column)}"] if self.column else []
        return f"{', '.join(places)}: {self.message}" if places else self.message


class Refused(Exception):
    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [Problem(each) if isinstance(each, str) else each for each in problems]


def quote(text: str, longest: int = 60) -> str:
    text = " ".join(text.replace("`", "'").split())
    return f"`{text if len(text) <= longest else text[: longest - 3] + '...'}`"


def listed(words: list[str], most: int = 8) -> str:
    shown = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
