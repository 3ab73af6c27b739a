"""Runs plugin files and installed plugins, here and in the processes that work for this one."""

import functools
import importlib.util
import logging
import os
import sys
import threading
import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .faults import PluginError, blame

GROUP = "gr_cmf.plugins"
VARIABLE = "GR_CMF_PLUGINS"

_sources: dict[str, bytes] = {}
_lock = threading.RLock()
_discovered = False
_log = logging.getLogger(__name__)


def load(file: str | Path) -> None:
    """Run a plugin file, unless it has run already and is unchanged.

    Args:
        file: A Python file. It may import the modules that lie beside it.

    Raises:
        PluginError: It cannot be read, or it raised an exception.
    """
    path = Path(os.path.realpath(os.path.expanduser(file)))  # noqa: PTH111
    try:
        source = path.read_bytes()
    except OSError as error:
        raise PluginError(f"cannot read the plugin {file}: {error.strerror}") from None
    _run(str(path), source)


def _run(file: str, source: bytes) -> None:
    with _lock:
        if _sources.get(file) == source:
            return
        # The file's own name might be that of a module which something else needs.
        module = types.ModuleType(f"gr_cmf_plugin_{zlib.crc32(os.fsencode(file)):08x}")
        module.__file__ = file
        sys.modules[module.__name__] = module
        if str(Path(file).parent) not in sys.path:
            sys.path.append(str(Path(file).parent))
        _sources[file] = source
        try:
            exec(compile(source, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del _sources[file]
            raise blame(file, error) from error


def discover() -> None:
    """Load the installed plugins, and the files that the environment names, once.

    It is called before names are looked up, whichever they are, so no name causes a load.
    """
    global _discovered
    with _lock:
        if _discovered:
            return
        _discovered = True
        from importlib.metadata import entry_points

        for entry in entry_points(group=GROUP):
            try:
                entry.load()
            except (Exception, SystemExit) as error:  # It must not stop those who do not use it.
                _log.warning("left out %s: %s", entry.name, blame(_home(entry.module), error))
        for file in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
            load(file)


def _home(module: str) -> str:
    """The directory of a module's top package, or the file of a lone module."""
    found = importlib.util.find_spec(module.partition(".")[0])
    if found is None:
        return module
    return next(iter(found.submodule_search_locations or ()), found.origin or module)


def bequeath() -> None:
    """Have the programs that this process starts load the same files."""
    if _sources:
        inherited = filter(None, os.environ.get(VARIABLE, "").split(os.pathsep))
        os.environ[VARIABLE] = os.pathsep.join(dict.fromkeys([*inherited, *_sources]))


def carrying(job: Callable[[], Any]) -> Callable[[], Any]:
    """``job`` with the text of the loaded files, which a worker on another machine lacks."""
    return functools.partial(_run_after, dict(_sources), job) if _sources else job


def _run_after(sources: dict[str, bytes], job: Callable[[], Any]) -> Any:
    discover()
    for file, source in sources.items():
        _run(file, source)
    return job()
