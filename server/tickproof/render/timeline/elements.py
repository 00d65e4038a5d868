"""SVG elements. Every piece of text passes through here, so none can act as markup."""

import unicodedata
from xml.etree.ElementTree import Element, SubElement

from tickproof.render import escape

# Of a character in a monospaced font, as a share of the font's size.
ADVANCE = 0.61


def add(parent: Element, tag: str, style: str = "", text: str | None = None, **attributes: object) -> Element:
    """`style` is the CSS class. In an attribute's name `_` stands for `-`; one that is None is left out."""
    element = SubElement(parent, tag, {"class": style} if style else {})
    for name, value in attributes.items():
        if value is not None:
            spelled = f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)
            element.set(name.replace("_", "-"), escape.terminal(spelled))
    if text is not None:
        element.text = escape.terminal(text)
    return element


def plain(sentence: str) -> str:
    return sentence.replace("`", "")


def text_width(text: str, size: float) -> float:
    """In pixels, in a monospaced font."""
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return (len(text) + wide) * size * ADVANCE
