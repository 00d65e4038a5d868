"""Names that the language takes, and that a person still knows."""

import re
import unicodedata

from tickproof.syntax.lexer import RESERVED

_LONGEST = 80
_TAKEN = RESERVED | {"true", "false"}


class Names:
    """One space of names: no two that it gives are equal."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix  # for a text that begins with no letter
        self._uses: dict[str, int] = {}

    def new(self, text: str) -> str:
        name = stem = _valid(text, self._prefix)
        while name in self._uses:
            self._uses[stem] += 1
            name = f"{stem}_{self._uses[stem]}"
        self._uses[name] = 1
        return name


def _valid(text: str, prefix: str) -> str:
    name = text[:_LONGEST]
    if not (name.isascii() and name.isidentifier()):
        signs = (sign if _may_stand(sign) else " " for sign in unicodedata.normalize("NFKC", name))
        name = unicodedata.normalize("NFC", re.sub("_* [ _]*", "_", "".join(signs).strip()))[:_LONGEST]
    if not name.isidentifier():
        name = f"{prefix}_{name}" if name else prefix
    return f"{name}_" if name in _TAKEN else name


def _may_stand(sign: str) -> bool:
    return f"a{sign}".isidentifier() and sign.isprintable()
