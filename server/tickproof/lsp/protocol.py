"""JSON-RPC framing and the life cycle, where pygls departs from the specification."""

import asyncio
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumType
from functools import partial
from typing import Any, BinaryIO

from cattrs import Converter
from lsprotocol import types
from pygls.exceptions import (
    JsonRpcException,
    JsonRpcInvalidParams,
    JsonRpcInvalidRequest,
    JsonRpcMethodNotFound,
    JsonRpcParseError,
    JsonRpcServerNotInitialized,
)
from pygls.lsp.server import LanguageServer
from pygls.protocol import JsonRPCRequestMessage, LanguageServerProtocol

logger = logging.getLogger(__name__)

# Not anchored at the start: what is left of a message with a wrong length runs into the next header.
_CONTENT_LENGTH = re.compile(rb"content-length:[ \t]*(\d{1,9})\s*$", re.IGNORECASE)


def read_bodies(stream: BinaryIO) -> Iterator[bytes]:
    """The body of each message, until the input ends."""
    length = None
    while header := stream.readline():
        if match := _CONTENT_LENGTH.search(header):
            length = int(match[1])
        elif length is not None and not header.strip():
            body = stream.read(length)
            if len(body) < length:
                return
            yield body
            length = None


def _texts(method: str, params: Any) -> list[Any]:
    """The converter would make a text of anything: "None" of a null."""
    if method == types.TEXT_DOCUMENT_DID_CHANGE:
        return [change["text"] for change in params["contentChanges"]]
    return [params["textDocument"]["text"]] if method == types.TEXT_DOCUMENT_DID_OPEN else []


def _member_or_value(value: Any, kind: Any) -> Any:
    """A later version of LSP may add values to any enumeration, and says to ignore those not known."""
    try:
        return kind(value)
    except ValueError:
        if type(value) in (int, str):
            return value
        raise


class Protocol(LanguageServerProtocol):
    """Every request gets exactly one reply, whatever is wrong with it."""

    def __init__(self, server: LanguageServer, converter: Converter) -> None:
        super().__init__(server, converter)
        self.exited = asyncio.Event()
        for kind in vars(types).values():
            if isinstance(kind, EnumType):
                converter.register_structure_hook(kind, _member_or_value)
        # The server keeps the texts itself: pygls splits lines at form feeds too.
        for method in (
            types.TEXT_DOCUMENT_DID_OPEN,
            types.TEXT_DOCUMENT_DID_CHANGE,
            types.TEXT_DOCUMENT_DID_CLOSE,
        ):
            del self.fm.builtin_features[method]

    @property
    def exit_code(self) -> int:
        return 0 if self._shutdown else 1

    def receive(self, body: bytes) -> None:
        try:
            message = json.loads(body)
        except (ValueError, RecursionError):
            self._refuse(None, JsonRpcParseError())
            return
        if not isinstance(message, dict):
            self._refuse(None, JsonRpcInvalidRequest("A message must be an object."))
            return
        id_ = message["id"] if type(message.get("id")) in (int, str) else None
        if "method" not in message and ("result" in message or "error" in message):
            self._receive_response(id_, message)
        elif message.get("jsonrpc") != self.VERSION or not isinstance(message.get("method"), str):
            self._refuse(id_, JsonRpcInvalidRequest('A message needs "jsonrpc": "2.0" and a method.'))
        elif "id" not in message:
            self._receive_notification(message["method"], message.get("params"))
        elif id_ is None:
            self._refuse(None, JsonRpcInvalidRequest("An id must be an integer or a string."))
        else:
            try:
                self._receive_request(id_, message["method"], message.get("params"))
            except JsonRpcException as error:
                self._refuse(id_, error)

    def _receive_request(self, id_: int | str, method: str, params: Any) -> None:
        initialized = hasattr(self, "server_capabilities")
        if self._shutdown:
            raise JsonRpcInvalidRequest("The server has been shut down.")
        if not initialized and method != types.INITIALIZE:
            raise JsonRpcServerNotInitialized()
        if initialized and method == types.INITIALIZE:
            raise JsonRpcInvalidRequest("The server is already initialized.")
        if self._is_notification(method):
            raise JsonRpcMethodNotFound.of(method)
        self._get_handler(method)
        request = JsonRPCRequestMessage(id_, method, self.VERSION, self._structure_params(method, params))
        self.handle_message(request)

    def _receive_notification(self, method: str, params: Any) -> None:
        if method == types.EXIT:
            self.exited.set()
        elif hasattr(self, "server_capabilities") and not self._shutdown and self._is_notification(method):
            try:
                self._handle_notification(method, self._structure_params(method, params))
            except JsonRpcInvalidParams as error:
                logger.warning("%s", error)

    def _receive_response(self, id_: int | str | None, message: dict[str, Any]) -> None:
        """The result is left as plain JSON. One that answers nothing of ours is dropped."""
        if id_ is not None and id_ in self._result_types:
            error = None if message.get("error") is None else types.ResponseError(0, str(message["error"]))
            self._handle_response(id_, message.get("result"), error)

    def _send_handler_result(self, future: Any, *, msg_id: int | str) -> None:
        """A handler may return a coroutine. One that is `async` itself would start after later edits."""
        error = None if future.cancelled() else future.exception()
        if isinstance(error, JsonRpcException):
            self._request_futures.pop(msg_id, None)
            self._refuse(msg_id, error)
        elif not future.cancelled() and error is None and asyncio.iscoroutine(future.result()):
            task: Any = asyncio.create_task(future.result())
            self._request_futures[msg_id] = task
            task.add_done_callback(partial(self._send_handler_result, msg_id=msg_id))
        else:
            super()._send_handler_result(future, msg_id=msg_id)

    def _is_notification(self, method: str) -> bool:
        return method in types.METHOD_TO_TYPES and self.get_result_type(method) is None

    def _structure_params(self, method: str, params: Any) -> Any:
        """The params of a method that LSP does not define are left as plain JSON."""
        params_type: Any = types.METHOD_TO_TYPES.get(method, (None, None, None))[2]
        if params_type is None or method == types.INITIALIZED:
            return params
        with suppress(Exception):  # the converter raises whatever the value happens to provoke
            if all(isinstance(text, str) for text in _texts(method, params)):
                return self._converter.structure(params, params_type)
        raise JsonRpcInvalidParams(f"The params do not fit {method}.")

    def _refuse(self, id_: int | str | None, error: JsonRpcException) -> None:
        reply = {"code": error.code, "message": error.message}
        self._send_data({"jsonrpc": self.VERSION, "id": id_, "error": reply})
