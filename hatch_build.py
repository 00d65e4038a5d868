"""Puts the parser's tables into the wheel, so that an installed copy never writes a cache."""

import os
import runpy
from tempfile import TemporaryDirectory

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class TablesHook(BuildHookInterface):
    def initialize(self, version, build_data):
        self._folder = TemporaryDirectory()
        if version != "editable":
            tables = runpy.run_path(os.path.join(self.root, "server", "tickproof", "syntax", "tables.py"))
            path = os.path.join(self._folder.name, tables["FILE_NAME"])
            tables["save_tables"](tables["make_tables"](tables["read_grammar"]()), path)
            build_data["force_include"][path] = f"tickproof/syntax/{tables['FILE_NAME']}"

    def finalize(self, version, build_data, artifact_path):
        self._folder.cleanup()
