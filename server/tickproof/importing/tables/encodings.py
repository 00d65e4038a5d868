"""Bytes to text, for whatever code page a spreadsheet has saved."""

import codecs
import re
from contextlib import suppress

from tickproof.importing.problems import Refused, quote
from tickproof.syntax.decoding import DecodeError, decode

_WESTERN = ("cp1252", "mac_roman", "cp850")  # Excel's CSV, its "Macintosh" and its "MS-DOS"
_SAMPLE = 20_000
# What a wrong code page leaves: rare signs, a capital within a word, no `µ` in a unit, a letter for a dash.
_ODD = re.compile(
    r"[^\x00-\x7f\w\xa0°±×–—‘’“”…€≤≥≈（）、。・]|[a-z][À-Þ]|(?<![^\W\d])[^\x00-\x7fµμ]s\b|(?<!\w)[À-ſ](?!\w)"
)


def read_text(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Also gives the encoding, if that was a guess."""
    if encoding:
        try:
            return content.decode(encoding).removeprefix("\ufeff"), None
        except (LookupError, ValueError):
            raise Refused(f"it cannot be read as {quote(encoding)}; give another `--encoding`") from None
    if b"\0" in content or content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        try:
            return decode(content).text, None
        except DecodeError as problem:
            raise Refused(str(problem)) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeDecodeError):
        return content.decode(), None
    damaged = content.decode(errors="replace")
    if len(re.findall("[^\\x00-\\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        return damaged, "UTF-8, with stray bytes"
    return _guess(content)


def _guess(content: bytes) -> tuple[str, str]:
    """A table has too few words for the detector alone, so the usual code pages compete with its choice."""
    import chardet

    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE]
    readings = []
    for encoding in filter(None, (chardet.detect(sample)["encoding"], *_WESTERN)):
        with suppress(LookupError, ValueError):
            oddness = len(_ODD.findall(sample.decode(encoding, "ignore")))
            readings.append((oddness, content.decode(encoding), codecs.lookup(encoding).name))
    text = min(readings, key=lambda reading: reading[0])[1]
    # Most code pages agree on most letters, and then the common one is the likelier.
    return next((other, usual) for _, other, usual in readings[1:] + readings[:1] if other == text)
