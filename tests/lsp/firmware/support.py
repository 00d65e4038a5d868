"""A folder of C files, as an editor tells the server of it."""

from tests.lsp.client import File

CREATED, CHANGED, DELETED = 1, 2, 3

# An AVR reads the four bytes of `pulses` one by one, and the handler can come between them.
MAIN = """\
#include <avr/io.h>
#include "counter.h"

int main(void) {
    sei();
    for (;;) {
        long seen = pulses;
        show(seen);
    }
}
"""
MASKED = MAIN.replace("long seen = pulses;", "cli();\n        long seen = pulses;\n        sei();")
COUNTER = """\
#include <avr/interrupt.h>
#include "counter.h"

volatile long pulses;

ISR(INT0_vect) {
    pulses++;
}
"""
HEADER = "extern volatile long pulses;\n"
FILES = {"src/main.c": MAIN, "src/counter.c": COUNTER, "src/counter.h": HEADER}


class Source(File):
    def __init__(self, client, path, text):
        super().__init__(client, path.as_uri(), text)
        self.path = path

    def save(self):
        self.path.write_bytes(self.text.encode())
        return super().save()


class Workspace:
    def __init__(self, client, folder):
        self.client, self.folder, self.opened = client, folder, []

    def write(self, files):
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def name(self, *paths, **settings):
        """The paths reach the server relative to its root, which is the folder above this one."""
        self.client.configure(firmware=[f"{self.folder.name}/{each}" for each in paths], **settings)
        return self

    def open(self, name, text=None):
        path = self.folder / name
        self.opened.append(Source(self.client, path, path.read_bytes().decode() if text is None else text))
        return self.opened[-1].settle()

    def tell(self, change, *names):
        changes = [{"uri": (self.folder / name).as_uri(), "type": change} for name in names]
        self.client.notify("workspace/didChangeWatchedFiles", {"changes": changes})

    def diagnostics(self, name):
        """Of a file that need not be open."""
        key = "textDocument/publishDiagnostics", (self.folder / name).as_uri()
        return self.client.latest.get(key, {}).get("diagnostics", [])

    def becomes(self, file, state):
        self.client.wait(lambda: file.state == state)
