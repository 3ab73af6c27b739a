"""Compute-and-forward two-way relaying.

The blocks and `Settings` are at this level. The packages ``theory``, ``lattice``, ``schemes``,
``simulation`` and ``plugins`` need no GNU Radio. Everything is imported on first use, which keeps
that true, and keeps the command line quick.
"""

import importlib
from typing import Any

from . import kernel_cache
from .errors import InputError, RunError
from .plugins.loading import discover

__version__ = "1.0.0"

kernel_cache.ensure()

_PACKAGES = ("lattice", "plugins", "results", "schemes", "simulation", "theory")
_HOMES = {
    "Settings": "modem.settings",
    "lattice_encoder": "blocks.user",
    "user_decoder": "blocks.user",
    "relay_compute": "blocks.relay",
    "relay_selector": "blocks.relay",
    "fading_channel": "blocks.fading",
    "user_modem": "blocks.modems",
    "relay_modem": "blocks.modems",
    "user_node": "blocks.nodes",
    "relay_node": "blocks.nodes",
    "simulated_air": "blocks.air",
    "round_log": "blocks.log",
    "live_view": "blocks.view",
}

__all__ = ["InputError", "RunError"]
__all__ += [*_PACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name in _HOMES:
        home = importlib.import_module(f".{_HOMES[name]}", __name__)
        discover()  # A block may be given the name of an installed plugin's code or channel.
        return getattr(home, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
