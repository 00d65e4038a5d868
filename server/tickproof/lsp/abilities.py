"""What the client has said that it can do."""

from dataclasses import dataclass
from typing import Any

from lsprotocol import types

_FORMATS = ("markdown", "plaintext")  # a client lists the one that it prefers first


@dataclass(frozen=True)
class Abilities:
    markdown: bool = False
    snippets: bool = False
    any_completion_kind: bool = False  # else only those of LSP's first version
    related_information: bool = False
    greys_out: bool = False
    action_literals: bool = False
    preferred_actions: bool = False
    applies_edits: bool = False
    nested_symbols: bool = False
    versioned_edits: bool = False
    progress: bool = False
    gives_settings: bool = False
    watches_settings: bool = False
    registers_documents: bool = False
    watches_files: bool = False
    refreshes: tuple[str, ...] = ()  # the requests that make it ask again for what depends on results
    timeline_panel: bool = False


def read_abilities(params: types.InitializeParams) -> Abilities:
    def given(path: str) -> Any:
        value: Any = params.capabilities
        for name in path.split("."):
            value = getattr(value, name, None)
        return value

    options = params.initialization_options
    refreshes = {
        types.WORKSPACE_INLAY_HINT_REFRESH: "workspace.inlay_hint.refresh_support",
        types.WORKSPACE_CODE_LENS_REFRESH: "workspace.code_lens.refresh_support",
    }
    formats = [each for each in given("text_document.hover.content_format") or [] if each in _FORMATS]
    tags = given("text_document.publish_diagnostics.tag_support.value_set") or []
    return Abilities(
        markdown=formats[:1] == ["markdown"],
        any_completion_kind=given("text_document.completion.completion_item_kind.value_set") is not None,
        related_information=bool(given("text_document.publish_diagnostics.related_information")),
        greys_out=types.DiagnosticTag.Unnecessary in tags,
        action_literals=bool(given("text_document.code_action.code_action_literal_support")),
        preferred_actions=bool(given("text_document.code_action.is_preferred_support")),
        applies_edits=bool(given("workspace.apply_edit")),
        snippets=bool(given("text_document.completion.completion_item.snippet_support")),
        nested_symbols=bool(given("text_document.document_symbol.hierarchical_document_symbol_support")),
        versioned_edits=bool(given("workspace.workspace_edit.document_changes")),
        progress=bool(given("window.work_done_progress")),
        gives_settings=bool(given("workspace.configuration")),
        watches_settings=bool(given("workspace.did_change_configuration.dynamic_registration")),
        registers_documents=bool(given("text_document.synchronization.dynamic_registration")),
        watches_files=bool(given("workspace.did_change_watched_files.dynamic_registration")),
        refreshes=tuple(method for method, path in refreshes.items() if given(path)),
        timeline_panel=isinstance(options, dict) and options.get("timelinePanel") is True,
    )
