"""The system calls that guard code or signal between threads."""

import re

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.follow.effects import (
    Enable,
    Pause,
    Sync,
)
from tickproof.firmware.follow.memory import Made
from tickproof.firmware.follow.system_calls import FOREVER, Given, SystemCalls
from tickproof.firmware.follow.values import (
    CRITICAL,
    EXCLUSIVE,
    UNMASKED,
    Attempt,
    Cell,
    Guard,
    Handle,
    Value,
    handle_of,
    line_of,
    may_be,
)
from tickproof.firmware.systems import Meaning

_UNOWNED = re.compile(r"(?:defer|try_to|adopt)_lock$")


class GuardCalls(SystemCalls):
    def _create(self, meaning: Meaning, given: Given) -> Value:
        handle = (
            Handle(self.place(given.call)) if meaning.object is None else handle_of(given(meaning.object))
        )
        if handle:
            made = Made(meaning.kind, given.number(meaning.capacity, 1), given.number(meaning.initial, 0))
            self.memory.make(handle, made)
        return frozenset([handle]) if handle and meaning.object is None else None

    def _is_lock(self, handle: Handle | None, meaning: Meaning) -> bool:
        """A semaphore of one that only its holder gives is a lock too."""
        if handle is None or meaning.kind != "semaphore":
            return False
        self.memory.rely_on(handle)
        made = self.memory.made.get(handle)
        return made is not None and (
            made.kind == "mutex" or (made.capacity == 1 and handle not in self.memory.signalled)
        )

    def _take(self, meaning: Meaning, given: Given) -> Value:
        handle = handle_of(given(meaning.object))
        if handle and self._is_lock(handle, meaning):
            if self.memory.made[handle].kind != "mutex":
                self.memory.given_back.setdefault(handle, False)
            return self._lock(meaning, given)
        self.frame.unresolved.add(text_of(given.node(meaning.object)))
        patience = self.patience(meaning, given)
        is_forever = given.number(meaning.time) in FOREVER and meaning.time != -1
        clears = given.number(meaning.clears, 1) not in (0, None)
        self.emit(
            Sync(self.guards, self.statement, "take", meaning.kind, handle, patience, clears, is_forever)
        )
        return meaning.success if is_forever and meaning.kind != "notification" else None

    def _give(self, meaning: Meaning, given: Given) -> None:
        handle = handle_of(given(meaning.object))
        if handle and self._is_lock(handle, meaning):
            is_held = Guard("mutex", handle) in self.guards or Guard("tried", handle) in self.guards
            if is_held or self.memory.made[handle].kind == "mutex":
                if handle in self.memory.given_back:
                    self.memory.given_back[handle] = True
                return self._unlock(meaning, given)
            if not self.is_booting:
                self.memory.signal(handle)
            return None
        if handle is None and meaning.kind == "semaphore":
            self._unlock(meaning, given)
        patience = 0 if meaning.time is None else self.patience(meaning, given)
        return self.emit(Sync(self.guards, self.statement, "give", meaning.kind, handle, patience))

    def _lock(self, meaning: Meaning, given: Given) -> Value:
        handle = handle_of(given(meaning.object))
        if handle is None or self._may_be_many(handle):
            self.frame.unresolved.add(text_of(given.node(meaning.object)))
            self.unpaired("which mutex this is was not worked out, so it counts for nothing")
            self.emit(Pause(self.guards, self.statement))
            return None
        if meaning.scoped and _UNOWNED.search(text_of(given.node(1))):
            self.frame.closers.append(lambda: self.release(Guard("mutex", handle)))
            return None
        if meaning.time is None or (given.number(meaning.time) in FOREVER and meaning.time != -1):
            self.hold(Guard("mutex", handle))
            if meaning.scoped:
                self.frame.closers.append(lambda: self.release(Guard("mutex", handle)))
            return meaning.success
        if self.patience(meaning, given) != 0:
            self.notes.doubts[f"the wait for a mutex at {self.statement.brief} has a timeout"] = None
        self.hold(Guard("tried", handle))
        return Attempt(handle, meaning.success, 0 if meaning.success else -1)

    def _may_be_many(self, handle: Handle) -> bool:
        """Each thread has its own locals, and a call that makes a mutex makes another each time it runs."""
        if isinstance(handle.home, Cell):
            self.memory.rely_on(handle.home.variable, ("",))
            return not handle.home.variable.is_shared
        self.memory.rely_on(handle)
        return handle not in self.memory.handed_over

    def _unlock(self, meaning: Meaning, given: Given) -> None:
        handle = handle_of(given(meaning.object))
        if handle is None and text_of(given.node(meaning.object)) in self.frame.unresolved:
            return  # it gives back what it took
        if handle is None:
            self.release(
                *[
                    guard
                    for guard in self.guards
                    if guard.kind == "mutex" and may_be(given(meaning.object), guard.key)
                ]
            )
        elif Guard("tried", handle) in self.guards:
            self.release(Guard("tried", handle))
            self.gap(
                "guard", "the wait for this mutex can time out, and nothing tests that", self.statement, False
            )
        elif not self.release(Guard("mutex", handle)) and not self.is_booting:
            self.unpaired(f"`{handle.name}` is given back where it may not be held")

    def _wait_unlocked(self, meaning: Meaning, given: Given) -> None:
        """On a condition variable."""
        mutexes = [
            each for each in self.guards if each.kind == "mutex" and may_be(given(meaning.object), each.key)
        ]
        self.release(*mutexes)
        self.emit(Pause(self.guards, self.statement))
        for mutex in mutexes:
            self.hold(mutex)

    def _masks(self, meaning: Meaning, given: Given) -> list[Guard]:
        spinlock = handle_of(given(meaning.object)) if self.project.cores > 1 else None
        return [CRITICAL, Guard("mutex", spinlock)] if spinlock else [CRITICAL]

    def _mask(self, meaning: Meaning, given: Given) -> Value:
        saved = self.saved_mask()
        self.hold(*(masks := self._masks(meaning, given)))
        self.memory.spares_urgent |= meaning.spares_urgent
        if meaning.scoped:
            self.frame.closers.append(lambda: self.release(*masks))
        return 1 if meaning.scoped else saved

    def _unmask(self, meaning: Meaning, given: Given) -> None:
        self.release(*self._masks(meaning, given))
        if given(0) == UNMASKED:  # however often they have been turned off since
            self.unmasked += 1
            if surplus := [guard for guard in self.guards if guard == CRITICAL]:
                self.release(*surplus)

    def _get_mask(self, meaning: Meaning, given: Given) -> Value:
        return self.saved_mask()

    def _set_mask(self, meaning: Meaning, given: Given) -> None:
        """What is not a constant is a mask that was saved earlier."""
        if given(0) == 0:
            self.unmask_all()
        elif given.number(0):
            self._mask(meaning, given)
        else:
            self._unmask(meaning, given)

    def _unmask_all(self, meaning: Meaning, given: Given) -> None:
        self.unmask_all()

    def unmask_all(self) -> None:
        self.unmasked += 1
        self.release(*[guard for guard in self.guards if guard == CRITICAL])
        self.emit(Enable(self.guards, self.statement))

    def _suspend(self, meaning: Meaning, given: Given) -> None:
        self.hold(EXCLUSIVE)

    def _resume(self, meaning: Meaning, given: Given) -> None:
        self.release(EXCLUSIVE)

    def _mask_line(self, meaning: Meaning, given: Given) -> None:
        if (line := line_of(given(meaning.line))) is not None and Guard("line", line) not in self.guards:
            self.hold(Guard("line", line))
            self.memory.masks_lines = True
            self.notes.doubts[f"one interrupt is turned off at {self.statement.brief}"] = None

    def _unmask_line(self, meaning: Meaning, given: Given) -> None:
        line = line_of(given(meaning.line))
        self.release(*[each for each in self.guards if each.kind == "line" and line in (each.key, None)])
        self.emit(Enable(self.guards, self.statement, is_global=False, line=line))
