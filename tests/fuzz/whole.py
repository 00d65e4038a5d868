"""The whole check on any input: it ends with an answer that every format can show."""

import json
from xml.etree import ElementTree

import tickproof
from tickproof.render import sarif, timeline

SECONDS = 0.5


def check_bytes(data):
    # The length picks the engine, so that a kept input fails the same way again.
    report = tickproof.check(data, timeout=SECONDS, engine="auto" if len(data) % 8 else "smt")
    assert (report.status == "invalid") == (report.document.program is None)
    assert "\x1b" not in tickproof.to_text(report)
    json.dumps([tickproof.to_dict(report), sarif.results(report)], allow_nan=False)
    if report.status != "invalid":
        ElementTree.fromstring(timeline.to_svg(report))
    return report
