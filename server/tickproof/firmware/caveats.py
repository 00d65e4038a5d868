"""What a reading has assumed, what it could not follow, and what that means for a proof."""

import re
from collections.abc import Iterator, Sequence

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.draft.draft import Draft
from tickproof.firmware.follow.loops import Follower
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL
from tickproof.firmware.places import Gap
from tickproof.firmware.project import Project
from tickproof.model.times import format_time

_MOST_NAMED = 6
_COMMON = ("pointer", "size", "callback")  # last, so that a list that is cut has the rare ones
_VARIABLE = re.compile(r"`[\w:]+")


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names) if more <= 1 else f"{', '.join(names[:_MOST_NAMED])} and {more:,} more"


def assumptions(
    project: Project, threads: Sequence[Thread], follower: Follower, draft: Draft
) -> Iterator[str]:
    word = project.platform.word
    yield f"a word, which is read or written at once, has {word} byte{'s' * (word > 1)} (--word-size)"
    if any(each.kind == "thread" for each in threads):
        cores = f", and there are {project.cores} cores" * (project.cores > 1)
        yield f"the system's tick is {format_time(project.tick, 1)}{cores}"
    unknown = [each.name for each in draft.ranks.drafted if each.priority is None]
    if unknown and len(draft.ranks.drafted) > 2:
        yield f"a priority that is not known may be any: {_some(unknown)}"
    if loose := [each.name for each in draft.ranks.drafted if each.core is None]:
        yield f"these may run on any core: {_some(loose)}"
    if follower.notes.unread:
        yield f"a function with no source touches only what it is given: {_some(list(follower.notes.unread))}"
    functions = (each for unit in project.index.units if not unit.is_header for each in unit.functions)
    if unused := [each.full_name for each in functions if each not in follower.reached and not each.is_weak]:
        yield f"a function that nothing calls does not run: {_some(unused)}"
    if project.text.undefined:
        yield f"code is left out since these are not defined (-D): {_some(list(project.text.undefined))}"
    if project.left_out:
        yield f"the system's own files are not read: {_some([each.path for each in project.left_out])}"
    if any(
        each.release and each.release.text.startswith("every") and "offset" not in each.release.text
        for each in threads
    ):
        yield "a periodic handler with no `offset` first comes at time 0, as the threads start"
    if draft.annotations.allowed["race"]:
        yield f"races are allowed on {_some(list(draft.annotations.allowed['race']))}"


def gaps(project: Project, threads: Sequence[Thread], follower: Follower, draft: Draft) -> list[Gap]:
    found = [*project.text.gaps, *follower.notes.gaps]
    for unit in project.index.units:
        for node in unit.damage:
            # With no braces, it can have swallowed no function.
            hides = "{" in text_of(node) or "}" in text_of(node) or (node.is_missing and node.type == "}")
            if hides or not unit.is_header:
                found.append(Gap("syntax", "this could not be parsed", unit.place(node), hides))
    if sum(not each.suspicion for each in threads) < 2:
        found = [gap._replace(hides=gap.hides and gap.kind in ("syntax", "limit", "call")) for gap in found]
    found += [*draft.hazards.gaps, *_unmasked(project, follower, draft)]
    for thread in threads:
        if thread.suspicion and (thread in draft.hazards.users or thread in draft.hazards.harmful_suspects):
            found.append(
                Gap(
                    "callback",
                    thread.suspicion[1],
                    thread.suspicion[0],
                    thread in draft.hazards.harmful_suspects,
                )
            )
    lines: dict[object, Gap] = {}  # the worst of each kind on a line, and one for a type of unknown size
    for gap in sorted(found, key=lambda gap: (not gap.hides, gap.kind in _COMMON, gap.place.order)):
        variable = _VARIABLE.match(gap.message) if gap.kind == "size" else None
        lines.setdefault(variable[0] if variable else (gap.kind, gap.place.file, gap.place.brief), gap)
    return list(lines.values())


def _unmasked(project: Project, follower: Follower, draft: Draft) -> Iterator[Gap]:
    """On a Cortex-M, the kernel's critical sections leave the most urgent handlers on."""
    ceiling = project.setting("most_urgent_masked") if follower.memory.spares_urgent else None
    for hazard in draft.hazards.guarded if ceiling else ():
        handler, victim = hazard.intruder.thread, hazard.victim
        is_above = (
            handler.is_handler and ceiling and (handler.priority is not None and handler.priority < ceiling)
        )
        if is_above and CRITICAL in victim.holding.guards:
            message = (
                f"`{handler.name}` uses `{hazard.cell.name}` too, and at priority {handler.priority} "
                "it is too urgent for the kernel's critical sections to hold off"
            )
            yield Gap("guard", message, victim.uses[0].access.place)
