"""Waiting for what no message tells of."""

import time

import psutil

from tests.lsp.client import PATIENCE


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_at_rest(process):
    """It has ended, or waits and uses no processor time."""
    try:
        before = process.cpu_times()
        time.sleep(0.3)
        return process.cpu_times() == before and process.status() != psutil.STATUS_RUNNING
    except psutil.NoSuchProcess:
        return True


def has_ended(process):
    """In a container, nothing may be there to collect a zombie."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
