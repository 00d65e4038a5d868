"""The open documents, and the settings and workers that they share."""

import os
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from tickproof.lsp.abilities import read_abilities
from tickproof.lsp.client import Client
from tickproof.lsp.firmware.session import Firmware
from tickproof.lsp.session import Session
from tickproof.lsp.settings import SECTION, Settings, read_settings
from tickproof.lsp.snapshot import Revision, Snapshot
from tickproof.lsp.solvers import Solvers

MOST_CHECK_WORKERS = 4
MOST_SEARCH_WORKERS = 2


class Editor:
    def __init__(self, server: LanguageServer) -> None:
        self.client = Client(server, self.stop)
        self.settings = Settings()
        self.sessions: dict[str, Session] = {}
        self._server = server
        self._checks = Solvers("check", MOST_CHECK_WORKERS)
        self._searches = Solvers("search", MOST_SEARCH_WORKERS)
        self.firmware = Firmware(self.client, self._checks)
        self._initial: dict[str, Any] = {}
        self._problems: list[str] = []

    def initialize(self, params: types.InitializeParams) -> None:
        self.client.abilities = read_abilities(params)
        options = params.initialization_options
        self._initial = _section(options) or (options if isinstance(options, dict) else {})
        folders = [folder.uri for folder in params.workspace_folders or ()] or [params.root_uri or ""]
        self.firmware.root = to_fs_path(folders[0]) or params.root_path or os.getcwd()
        self._checks.warm_up()

    def initialized(self) -> None:
        self.firmware.encoding = self._server.server_capabilities.position_encoding or "utf-16"
        if self.client.abilities.watches_settings:
            watch = types.Registration(
                SECTION, types.WORKSPACE_DID_CHANGE_CONFIGURATION, {"section": SECTION}
            )
            self.client.request(types.CLIENT_REGISTER_CAPABILITY, types.RegistrationParams([watch]))
        self._configure({})
        self.settings_changed(None)

    def settings_changed(self, pushed: Any) -> None:
        if (section := _section(pushed)) is not None:
            self._configure(section)
        elif self.client.abilities.gives_settings:
            wanted = types.ConfigurationParams([types.ConfigurationItem(section=SECTION)])
            self.client.request(types.WORKSPACE_CONFIGURATION, wanted, self._settings_given)

    def open(self, uri: str, text: str, version: int) -> None:
        if self.firmware.takes(uri):
            self.firmware.open(uri, text, version)
            return
        if uri in self.sessions:
            self.close(uri)
        encoding = self._server.server_capabilities.position_encoding or "utf-16"
        revision = Revision(text, version, encoding, self.settings.bound)
        self.sessions[uri] = Session(uri, revision, self.settings, self._checks, self._searches, self.client)

    def close(self, uri: str) -> None:
        self.firmware.close(uri)
        if session := self.sessions.pop(uri, None):
            session.close()
            self.client.clear(uri)

    def stop(self, uri: str) -> None:
        if session := self.sessions.get(uri):
            session.stop()

    def snapshot(self, uri: str) -> Snapshot | None:
        """Of the latest text. None if the document is not open."""
        session = self.sessions.get(uri)
        return session.flush() if session else None

    def close_all(self) -> None:
        self.firmware.end()
        while self.sessions:
            self.sessions.popitem()[1].close()

    def shut_down(self) -> None:
        self.close_all()
        self._checks.close()
        self._searches.close()

    def _settings_given(self, sections: Any) -> None:
        if isinstance(sections, list) and sections and isinstance(sections[0], dict):
            self._configure(sections[0])

    def _configure(self, section: dict[str, Any]) -> None:
        settings, problems = read_settings(self._initial, section)
        for problem in problems:
            if problem not in self._problems:
                self.client.warn(problem)
        self._problems = problems
        if settings != self.settings:
            self.settings = settings
            for session in self.sessions.values():
                session.configure(settings)
            self.firmware.configure(settings)
            self.client.refresh()


def _section(settings: Any) -> dict[str, Any] | None:
    section = settings.get(SECTION) if isinstance(settings, dict) else None
    return section if isinstance(section, dict) else None
