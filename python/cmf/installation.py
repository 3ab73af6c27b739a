"""Where gr-cmf's files are, and whether this Python can run GNU Radio."""

import importlib.util
import os
import sys
from pathlib import Path

from .errors import RunError

_PACKAGE = Path(__file__).resolve().parent
_SYSTEM_VENV = "/usr/bin/python3 -m venv --system-site-packages DIR"


def blocks_directory() -> Path:
    """The GRC block definitions."""
    return _find("cmf_lattice_encoder.block.yml", "grc", "share/gnuradio/grc/blocks")


def examples_directory() -> Path:
    """The example flowgraphs and testbed files."""
    return _find("loopback.grc", "apps", "share/gnuradio/examples/cmf")


def _find(witness: str, in_checkout: str, under_prefix: str) -> Path:
    places = [_PACKAGE.parents[1] / in_checkout]
    places += [prefix / under_prefix for prefix in _PACKAGE.parents]
    if "GR_CMF_PREFIX" in os.environ:  # CMake's launcher names it: Python may lie outside it.
        places.insert(0, Path(os.environ["GR_CMF_PREFIX"]) / under_prefix)
    for place in places:
        if (place / witness).is_file():
            return place
    raise RunError(f"{witness} is not installed beside {_PACKAGE}; install gr-cmf again")


def check_gnuradio() -> None:
    """Raise an ImportError that says how to mend it, where importing GNU Radio would fail."""
    runtime = importlib.util.find_spec("gnuradio.gr")
    if runtime is None or runtime.origin is None:
        raise ImportError(
            f"{sys.executable} cannot see GNU Radio. Install it (sudo apt install gnuradio), and "
            f"use the Python that it was built for: make an environment with `{_SYSTEM_VENV}` "
            "and install gr-cmf in that."
        )
    numpy = importlib.util.find_spec("numpy")
    if numpy is None or numpy.origin is None:
        return
    ours = _numpy_version(Path(numpy.origin).parents[1])
    theirs = _numpy_version(Path(runtime.origin).parents[2])
    if ours and theirs and ours.split(".")[0] != theirs.split(".")[0]:
        raise ImportError(
            f"this Python has NumPy {ours}, but GNU Radio was built with {theirs} and cannot run "
            f"on it. Remove the copy that pip installed: `{sys.executable} -m pip uninstall numpy`."
        )


def _numpy_version(site: Path) -> str | None:
    """Read from the metadata's name, since importing the wrong NumPy is what does the harm."""
    return next((path.stem.split("-")[1] for path in site.glob("numpy-*-info")), None)
