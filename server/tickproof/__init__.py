"""Proves that timing keeps real-time threads apart, or shows the schedule in which it does not."""

from typing import TYPE_CHECKING

from tickproof.version import __version__

if TYPE_CHECKING:
    from tickproof.api import InternalError, Report, check, to_dict, to_text

__all__ = ["InternalError", "Report", "__version__", "check", "to_dict", "to_text"]


def __getattr__(name: str) -> object:
    # Every module of the package imports this one, and most have no use for the engine.
    if name in __all__:
        from tickproof import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
