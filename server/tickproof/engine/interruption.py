"""Stopping the engine from another thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Interruption:
    """Lets another thread spend every Budget of the process at once. It does no more harm than a timeout."""

    def __init__(self) -> None:
        self.is_on = False
        self._stop: Callable[[], object] | None = None

    def begin(self) -> None:
        """Repeat it until the work has ended: a solver that is about to start does not hear it."""
        self.is_on = True
        if stop := self._stop:
            stop()

    def end(self) -> None:
        self.is_on = False

    @contextmanager
    def calling(self, stop: Callable[[], object]) -> Iterator[None]:
        """Around a call that looks at no Budget. `stop` must be safe on any thread, at any time."""
        self._stop = stop
        try:
            yield
        finally:
            self._stop = None


INTERRUPTION = Interruption()
