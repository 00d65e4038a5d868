"""Which names in code stand for the same memory: `gyro` and `gyro.x`, or `buf[head]` and `buf[3]`."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

# A name, and then steps such as "[3]", ".x", ANY_INDEX and POINTED_AT.
Path = tuple[str, ...]
ANY_INDEX = "[…]"
POINTED_AT = "*"
_MATCH_ANY_INDEX = (ANY_INDEX, POINTED_AT)


def spelled(path: Path) -> str:
    text = path[0]
    for step in path[1:]:
        if step == POINTED_AT:
            text = f"*{text}"
        elif not text.startswith("*"):
            text += step
        elif step[0] == "." and not text.startswith("**"):
            text = f"{text[1:]}->{step[1:]}"
        else:
            text = f"({text}){step}"
    return text


def is_plain(path: Path) -> bool:
    """A name with constant indexes at most. Two of these are apart, even `j` and `j[1]`."""
    return all(step[0] == "[" and step != ANY_INDEX for step in path[1:])


def is_definite(path: Path) -> bool:
    """Whether it is the same memory each time."""
    return ANY_INDEX not in path and POINTED_AT not in path


def covers(outer: Path, inner: Path) -> bool:
    return len(outer) <= len(inner) and all(
        _common(one, other) == other for one, other in zip(outer, inner, strict=False)
    )


def _common(one: str | None, other: str | None) -> str | None:
    """The narrower of two steps. None if they are apart."""
    if one is None or other is None or one == other:
        return one or other
    for wide in _MATCH_ANY_INDEX:
        if wide in (one, other):
            narrow = other if one == wide else one
            return narrow if narrow[0] in "[*" else None
    return None


class _Node:
    def __init__(self) -> None:
        self.path: Path | None = None
        self.below: dict[str, _Node] = {}

    def paths(self) -> Iterator[Path]:
        stack = [self]
        while stack:
            node = stack.pop()
            if node.path:
                yield node.path
            stack += node.below.values()

    def meeting(self, step: str) -> list["_Node"]:
        steps = self.below if step in _MATCH_ANY_INDEX else (step, *_MATCH_ANY_INDEX)
        return [self.below[each] for each in steps if each in self.below and _common(step, each)]


class Aliases:
    def __init__(self, paths: Iterable[Path]) -> None:
        self._root = _Node()
        for path in paths:
            node = self._root
            for step in path:
                node = node.below.get(step) or node.below.setdefault(step, _Node())
            node.path = path

    def overlapping(self, path: Path) -> Iterator[Path]:
        """Of the paths given, all that share memory with this one."""
        nodes = [self._root]
        for step in path:
            yield from (node.path for node in nodes if node.path and not _are_apart(path, node.path))
            nodes = [inner for node in nodes for inner in node.meeting(step)]
        yield from (other for node in nodes for other in node.paths() if not _are_apart(path, other))

    def parts(self, path: Path) -> set[Path]:
        """Itself, and what it shares with each other path. Paths overlap just if they share a part."""
        shared = (zip_longest(path, other) for other in self.overlapping(path))
        return {path, *(tuple(_common(*steps) or "" for steps in pairs) for pairs in shared)}


def _are_apart(one: Path, other: Path) -> bool:
    return one != other and is_plain(one) and is_plain(other)
