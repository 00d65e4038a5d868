"""Takes from an answer what the client has not said that it understands."""

from attrs import evolve
from lsprotocol import types

from tickproof.lsp import commands
from tickproof.lsp.abilities import Abilities


def fit_diagnostic(diagnostic: types.Diagnostic, abilities: Abilities) -> types.Diagnostic:
    return evolve(
        diagnostic,
        related_information=diagnostic.related_information if abilities.related_information else None,
        tags=diagnostic.tags if abilities.greys_out else None,
    )


def fit_action(action: types.CodeAction, abilities: Abilities) -> types.CodeAction | types.Command:
    if not abilities.action_literals:
        return types.Command(action.title, commands.APPLY, arguments=[action.edit])
    return evolve(
        action,
        diagnostics=action.diagnostics and [fit_diagnostic(each, abilities) for each in action.diagnostics],
        is_preferred=action.is_preferred if abilities.preferred_actions else None,
    )


def fit_completion(item: types.CompletionItem, abilities: Abilities) -> types.CompletionItem:
    if abilities.any_completion_kind or (item.kind or 0) <= types.CompletionItemKind.Reference:
        return item
    return evolve(item, kind=types.CompletionItemKind.Value)
