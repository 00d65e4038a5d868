"""The commands and their options."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from tickproof.render import escape
from tickproof.version import __version__

_LONGEST_TIMEOUT = 30 * 24 * 3600.0  # what every system's timers can still count
_EXITS = (
    "exit status: 0 proved or bounded, 1 a violation, race or conflict, 2 an invalid file or wrong usage, "
    "3 something is unknown or, with --strict, bounded or vacuous"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(escape.terminal(message))


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    """Raises SystemExit after `--help`, `--version` or wrong usage."""
    parser = _Parser(
        prog="tickproof",
        description="Proves that timing keeps real-time threads apart, or shows where it does not.",
        epilog="`tickproof COMMAND --help` lists a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tickproof {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    check = command("check", "prove the assertions and deadlines, and look for races and conflicts")
    check.epilog = _EXITS
    _paths(check)
    check.add_argument("--format", choices=("text", "json", "sarif"), default="text", help="default: text")
    check.add_argument(
        "--strict", action="store_true", help="exit with 3 unless all is proved and nothing is vacuous"
    )
    _engine(check)
    _firmware(check)
    _model(check)

    fix = command("fix", "print the program with its holes filled, or with a checked repair")
    _file(fix)
    fix.add_argument("--write", action="store_true", help="change the file instead")
    _model(fix)

    slack = command("slack", "show how much longer each timed statement could run")
    _file(slack)
    slack.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    _model(slack)

    timeline = command("timeline", "draw a counterexample, or else the windows and a sample schedule")
    _file(timeline)
    timeline.add_argument("-o", "--output", required=True, type=_picture, metavar="OUT", help=".svg or .html")
    _engine(timeline)
    _firmware(timeline)
    _model(timeline)

    fmt = command("fmt", "lay out files in the standard way")
    _paths(fmt)
    fmt.add_argument(
        "--check", action="store_true", help="change nothing; exit with 1 if a file would change"
    )

    export = command("export", "print the assertions as an SMT-LIB 2 script, where `sat` means violated")
    _file(export)
    export.add_argument("--encoding", choices=("events", "rounds"), default="events", help="default: events")
    export.add_argument(
        "--all", action="store_true", help="also check deadlines, races, conflicts and the like"
    )
    _model(export)

    _import(command("import", "print a task table, or firmware, as a program"))

    lsp = command("lsp", "run the language server for an editor")
    lsp.add_argument("--stdio", action="store_true", help="use standard input and output, as it always does")
    lsp.add_argument(
        "--clientProcessId", type=int, metavar="PID", help="accepted; the server ends with its input"
    )

    given, rest = parser.parse_known_args(words)
    # argparse takes only the first run of paths, but options may stand between them.
    if "paths" in given and all(word == "-" or not word.startswith("-") for word in rest):
        given.paths += rest
    elif getattr(given, "firmware", False) and not any(word.startswith("-") for word in rest):
        given.more = rest
    elif rest:
        commands.choices[given.command].error(f"unrecognized arguments: {' '.join(rest)}")
    if "firmware" in given:
        _check_firmware_options(commands.choices[given.command], given)
    return given


def _import(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("table", metavar="TABLE", help="a CSV, TSV, xlsx or Markdown file, or - for standard input")
    add("-o", "--output", metavar="FILE", help="write the draft there instead")
    add("--force", action="store_true", help="write over FILE if it exists")
    add("--scheduler", choices=("any", "priority", "preemptive"), help="default: preemptive")
    add("--unit", choices=("ns", "us", "ms", "s"), help="of the times that have none")
    add("--urgent", choices=("low", "high"), help="which priority numbers go first")
    meaning = "the column of a field, as in longest=Budget; may be repeated"
    add(
        "--column",
        dest="columns",
        type=_column,
        action="append",
        default=[],
        metavar="FIELD=HEADER",
        help=meaning,
    )
    add("--sheet", metavar="NAME", help="a sheet's name, the heading above a Markdown table, or a number")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the table leaves it open")
    add("--encoding", metavar="NAME", help="such as cp1250 (default: detected)")
    add("--format", choices=("text", "json"), default="text", help="default: text")
    _firmware(command, checks=False)


def _firmware(command: argparse.ArgumentParser, checks: bool = True) -> None:
    add = command.add_argument_group("firmware").add_argument
    add("--firmware", action="store_true", help="read the paths as the C and C++ sources of one program")
    meaning = "how much is read or written at once (default: 4, and 1 on AVR)"
    add("--word-size", type=int, choices=(1, 2, 4, 8), metavar="BYTES", help=meaning)
    if checks:
        add("--conflicts", action="store_true", help="also report accesses that can come in either order")
    else:
        meaning = "define a macro; may be repeated"
        add(
            "-D",
            dest="defines",
            type=_define,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=meaning,
        )


def _check_firmware_options(command: argparse.ArgumentParser, given: argparse.Namespace) -> None:
    is_import = given.command == "import"
    if given.firmware:
        names = ["scheduler", "unit", "urgent", "columns", "sheet", "decimal", "encoding"] * is_import
    else:
        names = ["word_size", "defines" if is_import else "conflicts"]
    for name in [name for name in names if getattr(given, name)]:
        option = {"defines": "-D", "columns": "--column"}.get(name, "--" + name.replace("_", "-"))
        command.error(f"{option} is {'not ' * given.firmware}for --firmware")


def _column(word: str) -> tuple[str, str]:
    field, equals, header = (part.strip() for part in word.partition("="))
    if not (field and equals):
        raise argparse.ArgumentTypeError(f"expected FIELD=HEADER, such as period=Cycle, not `{word}`")
    return field, header


def _paths(command: argparse.ArgumentParser) -> None:
    meaning = "a file, a folder (every .tp file below it), or - for standard input"
    command.add_argument("paths", nargs="+", metavar="PATH", help=meaning)


def _file(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a .tp file, or - for standard input")


def _engine(command: argparse.ArgumentParser) -> None:
    meaning = "smt uses Z3 alone, as a second opinion (default: auto)"
    command.add_argument("--engine", choices=("auto", "smt"), default="auto", help=meaning)


def _model(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--bound", type=_bound, metavar="N", help="look only at the first N timed statements of each schedule"
    )
    add("--timeout", type=_seconds, default=60.0, metavar="SECONDS", help="for each file (default: 60)")
    meaning = "override a constant; may be repeated"
    add("-D", dest="defines", type=_define, action="append", default=[], metavar="NAME=VALUE", help=meaning)


def _bound(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) <= 18 and int(word) > 0):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 (at most 18 digits), not `{word}`")
    return int(word)


def _seconds(word: str) -> float:
    try:
        if float(word) > 0:
            return min(float(word), _LONGEST_TIMEOUT)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number of seconds above 0, not `{word}`")


def _define(word: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in word.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as N=4 or PERIOD=5ms, not `{word}`")
    return name, value


def _picture(word: str) -> str:
    if not word.lower().endswith((".svg", ".html", ".htm")):
        raise argparse.ArgumentTypeError(f"the name must end in .svg or .html, and `{word}` does not")
    return word
