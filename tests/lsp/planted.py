"""Servers in which a function does something else first, when a word shows in its arguments."""

import os

_PREAMBLE = """
import importlib, time

def plant(module, path, word, act):
    *owners, name = path.split(".")
    owner = importlib.import_module(f"tickproof.{module}")
    for each in owners:
        owner = getattr(owner, each)
    function = getattr(owner, name)

    def call(*arguments, **named):
        if word in repr(arguments):
            act()
        return function(*arguments, **named)

    setattr(owner, name, call)

def fail():
    raise ValueError("planted")

def hang():
    time.sleep(600)

def starve():
    import psutil, resource
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + (20 << 20),) * 2)
"""
CHECK = "engine.checker", "Checker.check"


def planted(folder, *faults):
    """The environment of such a server and its workers. A fault is a module, a function, a word and an act.

    It strikes in whichever worker gets the job. A worker that a test picks may have been replaced by then.
    """
    lines = [f"plant({module!r}, {path!r}, {word!r}, {act})\n" for module, path, word, act in faults]
    (folder / "sitecustomize.py").write_text(_PREAMBLE + "".join(lines))
    return {**os.environ, "PYTHONPATH": str(folder)}
