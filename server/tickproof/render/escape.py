"""Keeps text from a user's file from acting as markup, a terminal command or code."""

import re

# Control characters, line separators, direction overrides and lone surrogates, and what XML forbids.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# Some editors show the backslashes, so a mark gets one only where it could act.
_MARKDOWN_MARK = re.compile(
    r"[\\`*\[\]<|~&$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|(?<= )#+ *$",
    re.IGNORECASE,
)
_BLOCK_MARK = re.compile(r"^( *\d+(?=[.)](?: |$))| *(?=[#+\-=>]))")
_QUOTED = re.compile(r"`([^`]+)`")


def _spell(match: re.Match[str]) -> str:
    code = ord(match.group())
    if match.group() in "\t\n\r":
        return " "
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


def terminal(text: str) -> str:
    """One printable line: tabs and line ends become spaces, other control characters `\\x1b` and so on."""
    return _UNSAFE.sub(_spell, text)


def terminal_lines(text: str) -> str:
    """A whole file, with its tabs and lines as they are."""
    lines = re.split(r"\r\n|\r|\n", text)
    return "\n".join("\t".join(map(terminal, line.split("\t"))) for line in lines)


def comment(text: str) -> str:
    """One line that is safe after `// ` or inside `/* */`."""
    return re.sub(r"(?<=//)(?=@)|(?<=\*)(?=/)|(?<=/)(?=\*)", " ", terminal(text))


def markdown(text: str) -> str:
    """One line that Markdown shows as it is, in a table cell too."""
    return _BLOCK_MARK.sub(r"\1\\", _MARKDOWN_MARK.sub(r"\\\g<0>", terminal(text)))


def markdown_code(text: str) -> str:
    """A code span, backticks included."""
    text = terminal(text)
    if "`" not in text and text.strip():
        return f"`{text}`"
    fence = _fence(text, 1)
    return f"{fence} {text} {fence}"


def markdown_block(lines: list[str], language: str = "") -> str:
    """A fenced code block that none of the lines can close."""
    body = "\n".join(terminal(line) for line in lines)
    fence = _fence(body, 3)
    return f"{fence}{language}\n{body}\n{fence}"


def markdown_message(message: str) -> str:
    """A diagnostic's message: what stands between backticks is code, and the rest is plain text."""
    pieces = _QUOTED.split(message)
    # Two code spans that touch would read as one with a longer fence.
    return "".join(
        markdown_code(piece) if index % 2 else markdown(piece) or " " * (0 < index < len(pieces) - 1)
        for index, piece in enumerate(pieces)
    )


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
