"""From paths to the parsed and indexed sources of one program."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tickproof.firmware.code.index import Index
from tickproof.firmware.code.parsing import holds, number
from tickproof.firmware.code.types import Types
from tickproof.firmware.code.unit import Declared, Unit
from tickproof.firmware.places import Place, Refusal, SourceFile
from tickproof.firmware.systems import Platform, detect, read_system
from tickproof.firmware.text.expanded import Expanded
from tickproof.firmware.text.macros import Macro, read_macro
from tickproof.firmware.text.preprocessor import Preprocessor
from tickproof.firmware.text.scanner import Scanned, scan
from tickproof.firmware.text.sources import COMPILED, HEADERS, SKETCHES, Sources, suffix

_CONFIGURED = re.compile(r"\b(?:config|CONFIG_)\w+")
_SETTING = re.compile(r"^(CONFIG_\w+)=(y|-?\w+)\s*$", re.M)


@dataclass
class Cache:
    """What one reading leaves for the next, so that only the files that have changed are parsed again."""

    files: dict[str, SourceFile] = field(default_factory=dict)
    scans: dict[SourceFile, Scanned] = field(default_factory=dict)
    units: dict[tuple[str, bytes], Unit] = field(default_factory=dict)
    open_texts: dict[str, str] = field(default_factory=dict)  # an editor's, by real path; read in their place
    parses: int = 0


class Project:
    def __init__(
        self, paths: Sequence[str], defines: Mapping[str, str], word_size: int | None, cache: Cache
    ) -> None:
        self._cache = cache
        self._scans: dict[SourceFile, Scanned] = {}
        self.sources = sources = Sources(paths, cache.files, cache.open_texts)
        files = [sources.load(path) for path in sources.having(*COMPILED) or sources.having(*HEADERS)]
        if not files:
            raise Refusal("no-threads", f"there is no C or C++ file in {', '.join(paths)}")
        own = [read_system(sources.load(path)) for path in sources.having(".toml")]
        headers = [sources.load(path) for path in sources.having(*HEADERS) if os.path.getsize(path) < 20_000]
        self.platform = Platform(
            detect([self._scanned(file).code for file in files + headers]), own, word_size
        )

        self._preprocessor = self._configure(defines, files[0])
        self.left_out = [file for file in files if self._is_the_systems_own(file)]
        groups = _translation_units([file for file in files if file not in self.left_out])
        wording = [*self.platform.settings.values(), *(each.defaults for each in self.platform.systems)]
        self._preprocessor.run_all(groups, set(_CONFIGURED.findall(" ".join(wording))))
        self.text = self._preprocessor.result
        known, cache.units = cache.units, {}
        self.index = Index([self._unit(text, known) for text in self.text.texts], self.text.includes)
        cache.files, cache.scans = sources.loaded, self._scans
        self.types = Types(self.index, self.platform)

        self.tick = 10**9 // min(max(self.setting("tick_rate") or 1000, 1), 10**9)
        self.cores = min(max(self.setting("cores") or 1, 1), 64)
        self.waits_for_start = bool(self.setting("waits_for_start"))
        self.starts_masked = bool(self.setting("starts_masked")) and not self.index.functions.named("setup")
        self.fields = {meaning.priority_field for meaning in self.platform.calls.values()}
        makers = [
            name
            for name, each in self.platform.calls.items()
            if each.entry is not None and name.isidentifier()
        ]
        self.makers = re.compile(rf"\b(?:{'|'.join(makers)})\s*\(".encode())
        self.assigned = {name for unit in self.index.units for name in unit.assigned}
        self._mentions: dict[str, list[Unit]] = {}
        for unit in self.index.units:
            for name in unit.mentions:
                self._mentions.setdefault(name, []).append(unit)

    def mention_of(self, function: Declared) -> Place | None:
        """Where a table or an unknown macro names it."""
        for unit in self._mentions.get(function.name, ()):
            if unit is function.unit or not function.is_private:
                return unit.place(unit.mentions[function.name])
        return None

    def number(self, expression: str) -> int | None:
        return number(self._preprocessor.value_of(expression)) if expression else None

    def setting(self, name: str) -> int | None:
        return self.number(self.platform.settings.get(name, ""))

    def _scanned(self, file: SourceFile) -> Scanned:
        if file not in self._scans:
            self._scans[file] = self._cache.scans.get(file) or scan(file.text)
        return self._scans[file]

    def _configure(self, defines: Mapping[str, str], first: SourceFile) -> Preprocessor:
        platform = self.platform
        # Where the system's headers are at hand, its calls must not be expanded into what implements them.
        fixed: dict[str, Macro | None] = dict.fromkeys(
            name
            for name, meaning in platform.calls.items()
            if meaning.does != "plain" or name in platform.own_calls
        )
        for system in platform.systems:
            for part in scan(system.macros).parts:
                fixed.update(part if isinstance(part, dict) else {})
        settings = self.sources.settings()
        given = {
            name: "1" if value == "y" else value
            for name, value in _SETTING.findall(settings.text if settings else "")
        }
        for name, value in (given | dict(defines)).items():
            if macro := read_macro(f"{name} {value}"):
                fixed[macro.name] = macro
        preprocessor = Preprocessor(self.sources, self._scanned, holds, fixed)
        for system in platform.systems:
            preprocessor.configure(SourceFile(f"<{system.name}>.h", system.defaults))
        for system in platform.systems:
            if system.configuration and (header := self.sources.header(system.configuration, first.path)):
                preprocessor.configure(header)
        return preprocessor

    def _is_the_systems_own(self, file: SourceFile) -> bool:
        if self.platform.own_files.match(os.path.basename(file.path)):
            return True
        code = self._scanned(file).code
        names = [name for name in self.platform.own_functions if name in code]
        return any(
            re.search(rf"(?m)^\w[\w *]*\b{re.escape(name)} *\([^;{{}}]*\)\s*\{{", code) for name in names
        )

    def _unit(self, text: Expanded, known: dict[tuple[str, bytes], Unit]) -> Unit:
        key = text.file.path, text.code
        if unit := known.pop(key, None):
            unit.adopt(text)
        else:
            unit = Unit(text)
            self._cache.parses += 1
        self._cache.units[key] = unit
        return unit


def _translation_units(files: Sequence[SourceFile]) -> list[list[SourceFile]]:
    """The tabs of a sketch are one, and the tab that is named like its folder comes first."""
    groups: dict[str, list[SourceFile]] = {}
    for file in files:
        folder, name = os.path.split(os.path.abspath(file.path))
        group = groups.setdefault(folder if suffix(name) in SKETCHES else file.path, [])
        group.insert(0 if os.path.splitext(name)[0] == os.path.basename(folder) else len(group), file)
    return list(groups.values())
