"""Which cells of one variable share memory, found without trying each pair."""

from collections.abc import Iterable, Iterator

from tickproof.firmware.follow.values import ANY, Cell


class Overlaps:
    """A tree of the cells' paths."""

    def __init__(self, cells: Iterable[Cell] = ()) -> None:
        self._cell: Cell | None = None
        self._below: dict[str | int, Overlaps] = {}
        for cell in cells:
            node = self
            for step in cell.path:
                node = node._below.get(step) or node._below.setdefault(step, Overlaps())
            node._cell = cell

    def of(self, cell: Cell, depth: int = 0) -> Iterator[Cell]:
        if self._cell:
            yield self._cell
        step = cell.path[depth] if depth < len(cell.path) else ANY
        for key in self._below if step == ANY else (step, ANY):
            if key in self._below:
                yield from self._below[key].of(cell, depth + 1)
