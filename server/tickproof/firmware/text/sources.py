"""Finds and decodes the files of one program."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from tickproof.firmware import limits
from tickproof.firmware.places import Refusal, SourceFile
from tickproof.syntax.decoding import DecodeError, decode

SKETCHES = (".ino", ".pde")
COMPILED = (".c", ".cpp", ".cc", ".cxx", ".c++", *SKETCHES)
HEADERS = (".h", ".hpp", ".hh", ".hxx")
_FRAGMENTS = (".inc", ".def", ".ipp", ".tpp")
_SETTINGS = ("prj.conf", "sdkconfig")
_HEADER_FOLDERS = ("", "Inc", "inc", "include")


def suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def is_source(path: str) -> bool:
    return suffix(path) in COMPILED + HEADERS + _FRAGMENTS


def is_description(path: str) -> bool:
    """Whether a file that is met in a folder describes the user's own wrappers."""
    return os.path.basename(path).lower().endswith("tickproof.toml")


class Sources:
    """`known` holds the files of the last reading, so that one that has not changed stays the same object."""

    def __init__(
        self, paths: Sequence[str], known: Mapping[str, SourceFile], open_texts: Mapping[str, str]
    ) -> None:
        self._known, self._open_texts = known, open_texts
        self.loaded: dict[str, SourceFile] = {}
        self._bytes = 0
        self._found: dict[tuple[str, str], str | None] = {}
        listed = {os.path.realpath(each): each for path in reversed(paths) for each in _list(path)}
        if len(listed) > limits.FILES:
            raise Refusal("limit", f"there are {len(listed):,} files; the limit is {limits.FILES:,}")
        self._spellings = listed
        self.paths = sorted(listed.values())
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for path in self.paths:
            self._by_name[os.path.basename(path).lower()].append(path)

    def having(self, *suffixes: str) -> list[str]:
        return [path for path in self.paths if suffix(path) in suffixes]

    def load(self, path: str) -> SourceFile:
        if path not in self.loaded:
            text, known = self._read(path), self._known.get(path)
            self.loaded[path] = known if known and known.text == text else SourceFile(path, text)
        return self.loaded[path]

    def settings(self) -> SourceFile | None:
        """The Kconfig values of a Zephyr or ESP-IDF project: beside its sources, or a folder up."""
        folders = dict.fromkeys(os.path.dirname(path) for path in self.having(*COMPILED))
        nearest = min(folders, key=len, default="")
        for path in (os.path.join(nearest, up, name) for up in ("", os.pardir) for name in _SETTINGS):
            if os.path.isfile(path):
                return self.load(os.path.normpath(path))
        return None

    def header(self, name: str, includer: str) -> SourceFile | None:
        key = name, os.path.dirname(includer)
        if key not in self._found:
            self._found[key] = self._search(name.replace("\\", "/"), key[1])
        path = self._found[key]
        return self.load(path) if path else None

    def _search(self, name: str, folder: str) -> str | None:
        """Beside the includer, then among the files given, then where projects keep their headers."""
        if not is_source(name):
            return None
        if os.path.isfile(beside := os.path.join(folder, name)):
            return self._spelled(beside)
        ending = "/" + name.lower().lstrip("./")
        named = self._by_name.get(os.path.basename(ending), [])
        if fitting := [path for path in named if f"/{path}".replace(os.sep, "/").lower().endswith(ending)]:
            return max(fitting, key=lambda path: _shared_depth(path, folder))
        near = (os.path.join(folder, up, sub, name) for up in ("", os.pardir) for sub in _HEADER_FOLDERS)
        return next((self._spelled(path) for path in near if os.path.isfile(path)), None)

    def _spelled(self, path: str) -> str:
        return self._spellings.setdefault(os.path.realpath(path), os.path.normpath(path))

    def _read(self, path: str) -> str:
        if self._open_texts and (text := self._open_texts.get(os.path.realpath(path))) is not None:
            self._count(path, len(text))
            return text
        try:
            with open(path, "rb") as file:
                data = file.read(limits.FILE_BYTES + 1)
        except OSError as problem:
            raise Refusal("unreadable", f"{path} cannot be read: {problem.strerror}") from None
        self._count(path, len(data))
        try:
            return decode(data).text
        except DecodeError as problem:
            if b"\0" in data:
                raise Refusal("unreadable", f"{path}: {problem}") from None
        # Comments in Shift JIS or GBK: the code around them is ASCII all the same.
        return data.decode("utf-8-sig", "replace")

    def _count(self, path: str, size: int) -> None:
        self._bytes += size
        if size > limits.FILE_BYTES:
            raise Refusal("limit", f"{path} is too large: the limit is {limits.FILE_BYTES:,} bytes")
        if self._bytes > limits.TOTAL_BYTES:
            raise Refusal("limit", f"the sources are too large: the limit is {limits.TOTAL_BYTES:,} bytes")


def _shared_depth(path: str, folder: str) -> int:
    pairs = zip(path.split(os.sep), folder.split(os.sep), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _list(path: str) -> Iterator[str]:
    if not os.path.exists(path):
        raise Refusal("unreadable", f"{path} does not exist")
    if os.path.isdir(path):
        yield from _below(path)
    elif os.path.isfile(path) and (is_source(path) or suffix(path) == ".toml"):
        yield os.path.normpath(path)
    else:
        hint = f"firmware is read from {', '.join(COMPILED + HEADERS)} files"
        raise Refusal("unreadable", f"{path} is not a C or C++ file", hint=hint)


def _below(folder: str) -> Iterator[str]:
    def fail(problem: OSError) -> None:
        raise Refusal("unreadable", f"{problem.filename} cannot be read: {problem.strerror}")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        real = os.path.realpath(parent)
        # A build folder holds CMake's test programs, each with a `main` of its own.
        is_passed_over = real in seen or (parent != folder and "CMakeCache.txt" in names)
        seen.add(real)
        folders[:] = [] if is_passed_over else sorted(name for name in folders if not name.startswith("."))
        for name in () if is_passed_over else names:
            path = os.path.normpath(os.path.join(parent, name))
            if (
                (is_source(name) or is_description(name))
                and not name.startswith(".")
                and os.path.isfile(path)
            ):
                yield path
