"""All that the server asks to hear of C files. The rest is left to the user's own C extension."""

from lsprotocol import types

from tickproof.firmware.text.sources import COMPILED, HEADERS
from tickproof.lsp.client import Client

_DOCUMENT_METHODS = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_SAVE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.TEXT_DOCUMENT_HOVER,
    types.TEXT_DOCUMENT_CODE_ACTION,
)
_SOURCES = "**/*.{" + ",".join(each[1:] for each in COMPILED + HEADERS) + "}"


def declare_interest(client: Client, is_wanted: bool) -> None:
    wanted: dict[str, object] = {}
    if client.abilities.registers_documents:
        selector = [{"scheme": "file", "pattern": _SOURCES}]
        options = {"documentSelector": selector, "syncKind": types.TextDocumentSyncKind.Full.value}
        wanted = dict.fromkeys(_DOCUMENT_METHODS, options)
    if client.abilities.watches_files:
        # No narrower pattern would tell of a folder that is moved or deleted.
        wanted[types.WORKSPACE_DID_CHANGE_WATCHED_FILES] = {"watchers": [{"globPattern": "**/*"}]}
    if wanted and is_wanted:
        added = [types.Registration(f"firmware {method}", method, each) for method, each in wanted.items()]
        client.request(types.CLIENT_REGISTER_CAPABILITY, types.RegistrationParams(added))
    elif wanted:
        removed = [types.Unregistration(f"firmware {method}", method) for method in wanted]
        client.request(types.CLIENT_UNREGISTER_CAPABILITY, types.UnregistrationParams(removed))
