"""`tickproof lsp`."""

from argparse import Namespace

from tickproof.lsp.server import serve


def run(given: Namespace) -> int:
    return serve()
