"""Messages as pickles, each after its length.

A Program or Findings goes as its differences from the last one that went the same way. Pickling all of it
would take longer than checking an edited assertion.
"""

import pickle
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from io import BytesIO
from typing import IO, Any

from tickproof.engine.findings import Findings
from tickproof.model.program import Program

LENGTH = struct.Struct("!Q")


def read_frames(stream: IO[bytes]) -> Iterator[bytes]:
    """Each message's body, until the stream ends."""
    with suppress(OSError, EOFError):
        while True:
            yield _read(stream, LENGTH.unpack(_read(stream, LENGTH.size))[0])


def _read(stream: IO[bytes], size: int) -> bytes:
    pieces = []
    while size:
        pieces.append(stream.read(min(size, 1 << 20)))
        size -= len(pieces[-1])
        if not pieces[-1]:
            raise EOFError
    return b"".join(pieces)


def _blanks() -> dict[type, Any]:
    return {Program: Program(()), Findings: Findings()}


class _Items(dict[int, Any]):
    """The items of a tuple that have changed, by index."""


class Encoder:
    """Every frame must reach one Decoder, in order."""

    def __init__(self) -> None:
        self._last = _blanks()

    def frame(self, message: object) -> bytes:
        last = dict(self._last)

        def reduce(value: Any) -> Any:
            old, last[type(value)] = last[type(value)], value
            return _restore, (type(value), _differences(old, value))

        body = BytesIO()
        pickler = pickle.Pickler(body, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = dict.fromkeys(last, reduce)
        pickler.dump(message)
        self._last = last
        return LENGTH.pack(body.tell()) + body.getvalue()


class Decoder:
    def __init__(self) -> None:
        self._last = _blanks()

    def message(self, body: bytes) -> Any:
        return _Unpickler(body, self._last).load()


class _Unpickler(pickle.Unpickler):
    def __init__(self, body: bytes, last: dict[type, Any]) -> None:
        super().__init__(BytesIO(body))
        self._last = last

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(_restore, self._last) if found is _restore else found


def _differences(old: Any, new: Any) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for field in fields(new):
        before, after = getattr(old, field.name), getattr(new, field.name)
        if before is after:
            continue
        if type(before) is type(after) is tuple and len(before) == len(after):
            pairs = enumerate(zip(before, after, strict=True))
            items = _Items({index: b for index, (a, b) in pairs if a is not b and a != b})
            if items:
                changes[field.name] = items if 2 * len(items) < len(after) else after
        elif before != after:
            changes[field.name] = after
    return changes


def _restore(last: dict[type, Any], kind: type, changes: dict[str, Any]) -> Any:
    """A pickle names it with all but the first argument, which the Decoder adds."""
    for name, change in changes.items():
        if isinstance(change, _Items):
            changes[name] = tuple([change.get(n, item) for n, item in enumerate(getattr(last[kind], name))])
    last[kind] = replace(last[kind], **changes)
    return last[kind]
