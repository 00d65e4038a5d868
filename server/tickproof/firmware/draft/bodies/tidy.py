"""Merges neighbouring parts whose difference no schedule can show."""

from tickproof.firmware.draft.bodies.parts import Birth, Nap, Part, Step, within


def tidy(parts: list[Part]) -> list[Part]:
    kept: list[Part] = []
    for part in parts:
        last = kept[-1] if kept else None
        if last is None or last.guards != part.guards or within(last) or within(part):
            kept.append(part)
        elif type(part) is Part or (_is_plain_birth(part) and any(isinstance(k, Birth) for k in kept[-3:])):
            continue
        elif type(last) is Part:
            kept[-2:] = tidy([*kept[-2:-1], part])
        elif isinstance(last, Step) and isinstance(part, Step) and _can_merge(last, part):
            place = last.place if part.is_idle else part.place
            kept[-1] = Step(part.guards, place, marks=last.marks + part.marks, reads=last.reads | part.reads)
        elif isinstance(last, Nap) and isinstance(part, Nap) and None in (last.high, part.high):
            kept[-1] = Nap(part.guards, part.place, last.low + part.low)
        elif _is_any_nap(part) and len(kept) > 1 and _is_any_nap(kept[-2]) and _is_idle_like(last, kept[-2]):
            kept.pop()  # a second round of idle work and sleep adds no schedule that matters
        else:
            kept.append(part)
    return kept


def _is_plain_birth(part: Part) -> bool:
    return isinstance(part, Birth) and part.spawn is None


def _can_merge(one: Step, other: Step) -> bool:
    has_time = one.high or other.high or one.is_given or other.is_given
    return not has_time and (one.is_idle or other.is_idle or one.place == other.place)


def _is_any_nap(part: Part) -> bool:
    return isinstance(part, Nap) and part.low == 0 and part.high is None


def _is_idle_like(part: Part, other: Part) -> bool:
    return isinstance(part, Step) and part.is_idle and part.guards == other.guards
