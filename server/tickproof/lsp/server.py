"""The language server on standard input and output."""

import asyncio
import gc
import logging
import sys
from contextlib import suppress
from threading import Thread
from typing import BinaryIO

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from tickproof.lsp import handlers
from tickproof.lsp.editor import Editor
from tickproof.lsp.protocol import Protocol, read_bodies
from tickproof.version import __version__
from tickproof.workers.streams import claim_standard_streams


def serve() -> int:
    """Runs until `exit` or the end of the input, and gives the exit code."""
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s: %(message)s")
    logging.getLogger("pygls").setLevel(logging.ERROR)  # it warns of every cancellation that comes late
    sys.setrecursionlimit(5000)  # to pickle a Program that nests as deep as the language allows
    # A collection in the middle of a keystroke would walk all of lsprotocol's classes.
    gc.freeze()
    gc.set_threshold(50_000)
    with suppress(KeyboardInterrupt):
        return asyncio.run(_serve(*claim_standard_streams()))
    return 1


async def _serve(incoming: BinaryIO, outgoing: BinaryIO) -> int:
    server = LanguageServer("tickproof", __version__, types.TextDocumentSyncKind.Full, protocol_cls=Protocol)
    protocol = server.protocol
    assert isinstance(protocol, Protocol)
    protocol.set_writer(_Writer(outgoing, protocol.exited))
    editor = Editor(server)
    handlers.register(server, editor)
    Thread(target=_read, args=[incoming, protocol, asyncio.get_running_loop()], daemon=True).start()
    try:
        await protocol.exited.wait()
    finally:
        editor.shut_down()
    return protocol.exit_code


def _read(stream: BinaryIO, protocol: Protocol, loop: asyncio.AbstractEventLoop) -> None:
    """It reads ahead of the handlers, so that a burst of edits is seen whole before any is compiled."""
    with suppress(RuntimeError):  # the loop has closed
        with suppress(OSError):
            for body in read_bodies(stream):
                loop.call_soon_threadsafe(protocol.receive, body)
        loop.call_soon_threadsafe(protocol.exited.set)


class _Writer:
    def __init__(self, stream: BinaryIO, exited: asyncio.Event) -> None:
        self._stream, self._exited = stream, exited

    def write(self, data: bytes) -> None:
        if self._stream.closed:
            return
        try:
            self._stream.write(data)
            self._stream.flush()
        except OSError:
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()
        self._exited.set()
