"""A small LSP client that talks to a real server process. It shares no code with the server."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from threading import Condition, Lock, Thread
from typing import Any

import psutil

PATIENCE = 120  # seconds; only a failing test waits that long
CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
CAPABILITIES: dict[str, Any] = {
    "window": {"workDoneProgress": True},
    "workspace": {
        "workspaceEdit": {"documentChanges": True},
        "inlayHint": {"refreshSupport": True},
        "codeLens": {"refreshSupport": True},
    },
    "textDocument": {
        "hover": {"contentFormat": ["markdown"]},
        "completion": {"completionItem": {"snippetSupport": True}, "completionItemKind": {"valueSet": [21]}},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True},
        "rename": {"prepareSupport": True},
        "publishDiagnostics": {"relatedInformation": True, "tagSupport": {"valueSet": [1]}},
        "codeAction": {
            "codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}},
            "isPreferredSupport": True,
        },
    },
}


class Refused(Exception):
    def __init__(self, error: dict[str, Any]) -> None:
        super().__init__(error["message"])
        self.code = error["code"]


class Client:
    def __init__(self, env: Mapping[str, str] | None = None, cwd: str | None = None) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-P", "-m", "tickproof", "lsp", "--stdio"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._log, env=env, cwd=cwd)
        self.messages: list[dict[str, Any]] = []
        self.latest: dict[tuple[str, str], Any] = {}  # params, by method and uri
        self.answers: dict[str, Any] = {}  # to the server's requests, by method
        self.capabilities: dict[str, Any] = {}
        self._replies: dict[Any, dict[str, Any]] = {}
        self._changed, self._writing = Condition(), Lock()
        self._ended = False
        self._numbers = count(1)
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def initialize(self, capabilities: Any = CAPABILITIES, options: Any = None, **params: Any) -> "Client":
        params |= {"processId": None, "capabilities": capabilities, "initializationOptions": options}
        self.capabilities = self.request("initialize", params)["capabilities"]
        self.notify("initialized", {})
        return self

    def open(self, text: str, uri: str | None = None) -> "File":
        return File(self, uri or f"file:///project/a%20{next(self._numbers)}.tp", text)

    def configure(self, **settings: Any) -> None:
        self.notify("workspace/didChangeConfiguration", {"settings": {"tickproof": settings}})

    def request(self, method: str, params: Any = None) -> Any:
        number = next(self._numbers)
        self.send({"id": number, "method": method, "params": params})
        reply = self.reply(number)
        if "error" in reply:
            raise Refused(reply["error"])
        return reply["result"]

    def reply(self, id_: Any) -> dict[str, Any]:
        self.wait(lambda: id_ in self._replies)
        return self._replies.pop(id_)

    def notify(self, method: str, params: Any = None) -> None:
        self.send({"method": method, "params": params})

    def send(self, message: dict[str, Any]) -> None:
        self.send_body(json.dumps({"jsonrpc": "2.0", **message}).encode())

    def send_body(self, body: bytes) -> None:
        self.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))

    def write(self, data: bytes) -> None:
        assert self.process.stdin
        with self._writing:
            self.process.stdin.write(data)
            self.process.stdin.flush()

    def wait(self, condition: Callable[[], Any]) -> Any:
        """Gives the condition's value, once that is true."""
        with self._changed:
            self._changed.wait_for(lambda: condition() or self._ended, PATIENCE)
            value = condition()
        assert value, f"waited in vain; last: {str(self.messages[-3:])[:2000]}\n{self.log()}"
        return value

    def received(self, method: str) -> list[Any]:
        return [message.get("params") for message in self.messages if message.get("method") == method]

    def workers(self, role: str = "check") -> list[psutil.Process]:
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                found += [child] * (child.cmdline()[-1:] == [role])
        return found

    def log(self) -> str:
        """What the server has written on standard error."""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def close(self) -> None:
        assert self.process.stdin and self.process.stdout
        with self._writing, suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        self._reader.join()
        self.process.stdout.close()
        self._log.close()

    def _read(self) -> None:
        stream = self.process.stdout
        assert stream
        try:
            while header := stream.readline():
                length = int(header.removeprefix(b"Content-Length:"))
                while stream.readline().strip():
                    pass
                self._receive(json.loads(stream.read(length)))
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _receive(self, message: dict[str, Any]) -> None:
        if "method" in message and "id" in message:
            with suppress(OSError, ValueError):  # the test has closed the input
                self.send({"id": message["id"], "result": self.answers.get(message["method"])})
        with self._changed:
            if "method" not in message:
                self._replies[message["id"]] = message
            else:
                self.messages.append(message)
                if uri := (message.get("params") or {}).get("uri"):
                    self.latest[message["method"], uri] = message["params"]
                    if message["method"] == "tickproof/noStatus":
                        del self.latest["tickproof/status", uri]
            self._changed.notify_all()


class File:
    """An open document. A place in it is given as a piece of its text, with `‸` for the cursor."""

    def __init__(self, client: Client, uri: str, text: str) -> None:
        self.client, self.uri, self.text, self.version = client, uri, text, 1
        self._codec, self._unit = CODECS[client.capabilities.get("positionEncoding", "utf-16")]
        document = {"uri": uri, "languageId": "tp", "version": 1, "text": text}
        client.notify("textDocument/didOpen", {"textDocument": document})

    def change(self, text: str) -> "File":
        self.text, self.version = text, self.version + 1
        params = {
            "textDocument": {"uri": self.uri, "version": self.version},
            "contentChanges": [{"text": text}],
        }
        self.client.notify("textDocument/didChange", params)
        return self

    def replace(self, old: str, new: str) -> "File":
        assert old in self.text
        return self.change(self.text.replace(old, new, 1))

    def save(self) -> "File":
        self.client.notify("textDocument/didSave", {"textDocument": {"uri": self.uri}})
        return self

    def close(self) -> None:
        self.client.notify("textDocument/didClose", {"textDocument": {"uri": self.uri}})

    def ask(self, method: str, place: str | None = None, **params: Any) -> Any:
        position = {"position": self.at(place)} if place else {}
        return self.client.request(
            f"textDocument/{method}", {"textDocument": {"uri": self.uri}, **position, **params}
        )

    def command(self, name: str) -> None:
        self.client.request("workspace/executeCommand", {"command": name, "arguments": [self.uri]})

    def sync(self) -> "File":
        """Waits until the server has acted on all that it has been sent."""
        self.counters()
        return self

    def settle(self) -> "File":
        self.sync().client.wait(lambda: self.state != "solving")
        return self

    def counters(self) -> Any:
        return self.client.request("tickproof/counters", {"uri": self.uri})

    @property
    def status(self) -> Any:
        return self.client.latest.get(("tickproof/status", self.uri), {})

    @property
    def state(self) -> Any:
        return self.status.get("state")

    @property
    def published(self) -> Any:
        return self.client.latest.get(("textDocument/publishDiagnostics", self.uri), {})

    def diagnostics(self, code: str | None = None) -> list[Any]:
        return [each for each in self.published["diagnostics"] if code in (None, each["code"])]

    def hover(self, place: str) -> Any:
        answer = self.ask("hover", place)
        return answer and answer["contents"]["value"]

    def hints(self) -> list[tuple[str, str]]:
        """Each with the text before it on its line."""
        everything = {"start": self.position(0), "end": self.position(len(self.text))}
        return [
            (self.between({**hint["position"], "character": 0}, hint["position"]).strip(), hint["label"])
            for hint in self.ask("inlayHint", range=everything)
        ]

    def actions(self, place: str, **context: Any) -> list[Any]:
        cursor = {"start": self.at(place), "end": self.at(place)}
        return list(self.ask("codeAction", range=cursor, context={"diagnostics": [], **context}))

    def act(self, place: str, title: str) -> "File":
        """Applies the first code action there whose title starts so."""
        actions = self.actions(place, triggerKind=2)
        found = [action for action in actions if action["title"].startswith(title)]
        assert found, [action["title"] for action in actions]
        return self.apply(found[0]["edit"])

    def apply(self, edit: Any) -> "File":
        if "documentChanges" in edit:
            (change,) = edit["documentChanges"]
            assert change["textDocument"] == {"uri": self.uri, "version": self.version}
            return self.change(self.edited(change["edits"]))
        return self.change(self.edited(edit["changes"][self.uri]))

    def edited(self, edits: list[Any]) -> str:
        text, done = "", 0
        for edit in sorted(edits, key=lambda edit: self.offset(edit["range"]["start"])):
            assert self.offset(edit["range"]["start"]) >= done, "edits overlap"
            text += self.text[done : self.offset(edit["range"]["start"])] + edit["newText"]
            done = self.offset(edit["range"]["end"])
        return text + self.text[done:]

    def at(self, place: str) -> dict[str, int]:
        return self.position(self.text.index(place.replace("‸", "")) + max(place.find("‸"), 0))

    def position(self, offset: int) -> dict[str, int]:
        lines = re.split(r"\r\n|\r|\n", self.text[:offset])
        return {"line": len(lines) - 1, "character": len(lines[-1].encode(self._codec)) // self._unit}

    def offset(self, position: Any) -> int:
        parts = re.split(r"(\r\n|\r|\n)", self.text)
        line, length = parts[2 * position["line"]].encode(self._codec), position["character"] * self._unit
        assert length <= len(line), "past the end of the line"
        return sum(map(len, parts[: 2 * position["line"]])) + len(line[:length].decode(self._codec))

    def between(self, start: Any, end: Any) -> str:
        return self.text[self.offset(start) : self.offset(end)]

    def under(self, ranged: Any) -> str:
        """The text of a diagnostic, a location or the like."""
        return self.between(**ranged["range"])
