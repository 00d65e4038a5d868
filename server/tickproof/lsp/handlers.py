"""From each message to the feature that answers it."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams
from pygls.lsp.server import LanguageServer

from tickproof.lsp import commands
from tickproof.lsp.editor import Editor
from tickproof.lsp.features import navigation, outline, rename
from tickproof.lsp.features.actions import code_actions
from tickproof.lsp.features.completion import completions
from tickproof.lsp.features.edits import workspace_edit
from tickproof.lsp.features.folding import folding_ranges
from tickproof.lsp.features.formatting import formatting
from tickproof.lsp.features.hints import inlay_hints
from tickproof.lsp.features.hover import hover, slack_subject
from tickproof.lsp.features.lenses import code_lenses
from tickproof.lsp.features.semantic_tokens import LEGEND, semantic_tokens
from tickproof.lsp.features.timeline import timeline_of
from tickproof.lsp.firmware import features as firmware
from tickproof.lsp.firmware.view import View
from tickproof.lsp.fitting import fit_action, fit_completion
from tickproof.lsp.session import Session
from tickproof.lsp.snapshot import Snapshot

_Wait = Callable[[], Awaitable[None]]


def register(server: LanguageServer, editor: Editor) -> None:
    _life_cycle(server, editor)
    _documents(server, editor)
    _text_features(server, editor)
    _result_features(server, editor)
    _extensions(server, editor)


def _life_cycle(server: LanguageServer, editor: Editor) -> None:
    server.feature(types.INITIALIZE)(lambda params: editor.initialize(params))
    server.feature(types.INITIALIZED)(lambda _: editor.initialized())
    server.feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)(lambda p: editor.settings_changed(p.settings))
    server.feature(types.SHUTDOWN)(lambda _: editor.close_all())


def _documents(server: LanguageServer, editor: Editor) -> None:
    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def did_open(params: types.DidOpenTextDocumentParams) -> None:
        editor.open(params.text_document.uri, params.text_document.text, params.text_document.version)

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def did_change(params: types.DidChangeTextDocumentParams) -> None:
        if session := editor.sessions.get(params.text_document.uri):
            session.edit(session.revision.changed(params.content_changes, params.text_document.version))
        editor.firmware.edit(params)

    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    def did_save(params: types.DidSaveTextDocumentParams) -> None:
        if session := editor.sessions.get(params.text_document.uri):
            session.save()
        else:
            editor.firmware.save(params.text_document.uri)

    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(lambda params: editor.close(params.text_document.uri))
    server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)(
        lambda p: editor.firmware.files_changed(p.changes)
    )


def _answer(
    server: LanguageServer,
    editor: Editor,
    method: str,
    feature: Callable[[Snapshot, Any], Any],
    options: Any = None,
    in_firmware: Callable[[View, Any], Any] | None = None,
) -> None:
    """The answer about a document that is not open is null."""

    @server.feature(method, options)
    def handler(params: Any) -> Any:
        if in_firmware and (view := editor.firmware.view(params.text_document.uri)):
            return in_firmware(view, params)
        snapshot = editor.snapshot(params.text_document.uri)
        return feature(snapshot, params) if snapshot else None


def _offset(snapshot: Snapshot, params: Any) -> int:
    return snapshot.positions.offset(params.position)


def _text_features(server: LanguageServer, editor: Editor) -> None:
    def complete(snapshot: Snapshot, params: Any) -> Any:
        abilities = editor.client.abilities
        items = completions(snapshot, _offset(snapshot, params), abilities.snippets)
        return [fit_completion(item, abilities) for item in items]

    def references(snapshot: Snapshot, params: Any) -> Any:
        return navigation.references(snapshot, _offset(snapshot, params), params.context.include_declaration)

    def symbols(snapshot: Snapshot, _: Any) -> Any:
        return (outline.outline if editor.client.abilities.nested_symbols else outline.flat_outline)(snapshot)

    def renamed(snapshot: Snapshot, params: Any) -> Any:
        try:
            edits = rename.rename(snapshot, _offset(snapshot, params), params.new_name)
        except rename.RenameRefused as refusal:
            raise JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed) from None
        return workspace_edit(snapshot, edits, editor.client.abilities)

    features: dict[str, Callable[[Snapshot, Any], Any]] = {
        types.TEXT_DOCUMENT_DEFINITION: lambda s, p: navigation.definition(s, _offset(s, p)),
        types.TEXT_DOCUMENT_REFERENCES: references,
        types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT: lambda s, p: navigation.highlights(s, _offset(s, p)),
        types.TEXT_DOCUMENT_PREPARE_RENAME: lambda s, p: rename.prepare_rename(s, _offset(s, p)),
        types.TEXT_DOCUMENT_RENAME: renamed,
        types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: symbols,
        types.TEXT_DOCUMENT_FOLDING_RANGE: lambda s, _: folding_ranges(s),
        types.TEXT_DOCUMENT_FORMATTING: lambda s, _: formatting(s),
    }
    for method, feature in features.items():
        _answer(server, editor, method, feature)
    _answer(server, editor, types.TEXT_DOCUMENT_COMPLETION, complete, types.CompletionOptions(["."]))
    _answer(server, editor, types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, lambda s, _: semantic_tokens(s), LEGEND)


def _result_features(server: LanguageServer, editor: Editor) -> None:
    async def after(wait: _Wait, snapshot: Snapshot, answer: Callable[[Snapshot], Any]) -> Any:
        await wait()
        later = editor.snapshot(snapshot.uri)
        return answer(later if later and later.revision is snapshot.revision else snapshot)

    def hovered(snapshot: Snapshot, params: Any) -> Any:
        session, offset = editor.sessions[snapshot.uri], _offset(snapshot, params)
        answer = partial(hover, offset=offset, abilities=editor.client.abilities)
        if (statement := slack_subject(snapshot, offset)) is not None:
            session.searches.want_slack(statement)
            if session.searches.about_to_answer and statement not in snapshot.advice.slacks:
                return after(session.searches.answer, snapshot, answer)
        return answer(session.flush())

    def actions(snapshot: Snapshot, params: Any) -> Any:
        abilities = editor.client.abilities
        is_wanted = {"", types.CodeActionKind.QuickFix} & {*(params.context.only or [""])}
        if not (is_wanted and (abilities.action_literals or abilities.applies_edits)):
            return []
        session, selection = editor.sessions[snapshot.uri], snapshot.positions.span(params.range)

        def answer(latest: Snapshot) -> Any:
            return [fit_action(action, abilities) for action in code_actions(latest, selection, abilities)]

        asked_for = params.context.trigger_kind != types.CodeActionTriggerKind.Automatic
        if asked_for and snapshot.state == "violated" and session.searches.about_to_answer:
            return after(session.searches.answer, snapshot, answer)
        return answer(snapshot)

    def hints(snapshot: Snapshot, params: Any) -> Any:
        if not editor.settings.inlay_hints:
            return []
        answer = partial(inlay_hints, wanted=snapshot.positions.span(params.range))
        # Such a client asks only after an edit, and would keep old hints after the save.
        if not can_refresh(types.WORKSPACE_INLAY_HINT_REFRESH) and snapshot.state in ("solving", "outOfDate"):
            editor.sessions[snapshot.uri].check_after_pause()
            return after(editor.sessions[snapshot.uri].checked, snapshot, answer)
        return answer(snapshot)

    def lenses(snapshot: Snapshot, _: Any) -> Any:
        answer = partial(code_lenses, abilities=editor.client.abilities)
        if not can_refresh(types.WORKSPACE_CODE_LENS_REFRESH) and snapshot.solving:
            return after(editor.sessions[snapshot.uri].checked, snapshot, answer)
        return answer(snapshot)

    def can_refresh(method: str) -> bool:
        return method in editor.client.abilities.refreshes

    def hovered_in_c(view: View, params: Any) -> Any:
        return firmware.hover(view, _offset(view, params), editor.client.abilities)

    def actions_in_c(view: View, params: Any) -> Any:
        abilities = editor.client.abilities
        is_wanted = {"", types.CodeActionKind.QuickFix} & {*(params.context.only or [""])}
        found = firmware.code_actions(view, view.positions.span(params.range), abilities) if is_wanted else []
        return [fit_action(action, abilities) for action in found]

    kinds = types.CodeActionOptions([types.CodeActionKind.QuickFix])
    _answer(server, editor, types.TEXT_DOCUMENT_HOVER, hovered, in_firmware=hovered_in_c)
    _answer(server, editor, types.TEXT_DOCUMENT_CODE_ACTION, actions, kinds, actions_in_c)
    _answer(server, editor, types.TEXT_DOCUMENT_INLAY_HINT, hints)
    _answer(server, editor, types.TEXT_DOCUMENT_CODE_LENS, lenses)


def _extensions(server: LanguageServer, editor: Editor) -> None:
    firmware_has = editor.firmware.has_open

    def session_of(uri: Any) -> Session:
        if not isinstance(uri, str) or uri not in editor.sessions:
            raise JsonRpcInvalidParams("The uri of an open document is needed.")
        return editor.sessions[uri]

    def chosen(arguments: tuple[Any, ...]) -> list[Session]:
        """A command with no uri is for every open document."""
        own = [session_of(uri) for uri in arguments if not firmware_has(uri)]
        return own if arguments else list(editor.sessions.values())

    def field(params: Any, name: str) -> Any:
        return params.get(name) if isinstance(params, dict) else None

    @server.command(commands.CHECK)
    def check(*uris: Any) -> None:
        for session in chosen(uris):
            session.save()
        if not uris or any(map(firmware_has, uris)):
            editor.firmware.check()

    @server.command(commands.STOP)
    def stop(*uris: Any) -> None:
        for session in chosen(uris):
            session.stop()
        if not uris or any(map(firmware_has, uris)):
            editor.firmware.stop()

    @server.command(commands.APPLY)
    def apply(edit: types.WorkspaceEdit) -> None:
        editor.client.request(types.WORKSPACE_APPLY_EDIT, types.ApplyWorkspaceEditParams(edit))

    @server.feature("tickproof/timeline")
    def timeline(params: Any) -> dict[str, Any] | None:
        subject = field(params, "subject")
        if not isinstance(subject, str | None):
            raise JsonRpcInvalidParams("A subject is a string.")
        if firmware_has(uri := field(params, "uri")):
            return editor.firmware.timeline(uri, subject)
        return timeline_of(session_of(uri).flush(), subject)

    @server.feature("tickproof/counters")
    def counters(params: Any) -> dict[str, int]:
        if firmware_has(field(params, "uri")):
            return {"parses": editor.firmware.parses}
        session = session_of(field(params, "uri"))
        session.flush()
        return asdict(session.counters)
