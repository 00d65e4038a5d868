"""The answer to `tickproof/timeline`."""

from typing import Any

from tickproof.lsp.snapshot import Snapshot
from tickproof.render import timeline


def timeline_of(snapshot: Snapshot, subject: str | None) -> dict[str, Any] | None:
    """The picture is of the latest results, and `places` says where its statements are now."""
    results = snapshot.results
    chosen = timeline.choose(results.report, subject) if results else None
    if results is None or chosen is None:
        return None
    places = ((key, snapshot.moved(place.head)) for key, place in results.document.places.statements.items())
    return {
        "version": snapshot.revision.version,
        "outOfDate": snapshot.out_of_date,
        "subject": chosen.id,
        "subjects": [{"id": each.id, "title": each.title} for each in timeline.subjects(results.report)],
        "svg": timeline.to_svg(results.report, chosen.id),
        "places": {str(key): snapshot.positions.range(span) for key, span in places if span},
    }
