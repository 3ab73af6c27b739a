"""Gives Numba somewhere to keep compiled kernels, for a user who can write none of its places."""

import atexit
import logging
import os
import shutil
import sys
import tempfile
from pathlib import Path

_PACKAGE = Path(__file__).parent
_VARIABLE = "NUMBA_CACHE_DIR"


def _can_make(directory: Path) -> bool:
    places = (directory, *directory.absolute().parents)
    nearest = next(place for place in places if os.path.lexists(place))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _numba_has_a_place() -> bool:
    """Numba tries its variable, then each package's directory, then the user's cache."""
    users_cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))  # noqa: PTH111
    if _can_make(Path(users_cache, "numba")):
        return True
    if os.environ.get(_VARIABLE) and _can_make(Path(os.environ[_VARIABLE])):
        return True
    packages = [marker.parent for marker in _PACKAGE.glob("*/__init__.py")]
    return all(_can_make(package / "__pycache__") for package in packages)


def _remove(scratch: str, owner: int) -> None:
    if os.getpid() != owner:
        return
    if any(Path(scratch).rglob("*.nbi")):
        logging.getLogger(__name__).warning(
            "the compiled kernels could not be kept; to start faster next time, set %s to a "
            "directory that you can write",
            _VARIABLE,
        )
    shutil.rmtree(scratch, ignore_errors=True)


def ensure() -> None:
    """If need be, use a scratch directory, which this process and those that it starts share."""
    if _numba_has_a_place():
        return
    try:
        scratch = tempfile.mkdtemp(prefix="gr-cmf-")
    except OSError:  # A container with a read-only root still has shared memory.
        scratch = tempfile.mkdtemp(prefix="gr-cmf-", dir="/dev/shm")
    atexit.register(_remove, scratch, os.getpid())
    os.environ[_VARIABLE] = scratch
    if "numba" in sys.modules:
        sys.modules["numba"].core.config.reload_config()
