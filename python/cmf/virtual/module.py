"""Builds the virtual USRP's SoapySDR module on first use, and tells UHD where things are."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ..errors import RunError
from ..files import make_directory, whole_file

_SOURCE = Path(__file__).with_name("usrp.cpp")
_FLAGS = ("-std=c++17", "-O2", "-shared", "-fPIC", "-pthread")
_PREFIXES = ("/usr", "/usr/local")
_INSTALL = "On Debian or Ubuntu: sudo apt-get install g++ libsoapysdr-dev uhd-soapysdr"


def device_of(node: str) -> str:
    """The UHD device arguments of a node's virtual USRP."""
    return f"type=soapy,driver=cmf,serial={node}"


def air_directory() -> Path:
    """Where the air and its radios meet."""
    return Path(os.environ.get("CMF_AIR") or _cache() / "air").absolute()


def environment(air: Path) -> dict[str, str]:
    """The variables with which UHD finds the virtual USRPs of an air."""
    return {"SOAPY_SDR_PLUGIN_PATH": str(_built().parent), "CMF_AIR": str(air)}


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "gr-cmf"


def _installed(pattern: str) -> Iterator[Path]:
    """Libraries, wherever this distribution keeps them."""
    for prefix in _PREFIXES:
        for directory in ("lib*", "lib/*-linux-*"):
            yield from Path(prefix).glob(f"{directory}/{pattern}")


def _built() -> Path:
    if not os.environ.get("UHD_MODULE_PATH") and not any(_installed("uhd/modules/*oapy*")):
        raise RunError(f"the virtual USRP needs UHD's bridge to SoapySDR. {_INSTALL}")
    # A module serves one source, one kind of machine and one SoapySDR.
    libraries = sorted(path.name for path in _installed("libSoapySDR.so.*"))
    recipe = repr((_SOURCE.read_bytes(), _FLAGS, platform.machine(), libraries))
    module = _cache() / f"usrp-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}" / "cmf.so"
    if not module.exists():
        _compile(module)
    return module


def _compile(module: Path) -> None:
    compiler = shlex.split(os.environ.get("CXX", "").strip() or "g++")
    if shutil.which(compiler[0]) is None:
        raise RunError(f"the virtual USRP needs the C++ compiler {compiler[0]}. {_INSTALL}")
    make_directory(module.parent)
    with whole_file(module) as partial:
        command = [*compiler, *_FLAGS, str(_SOURCE), "-o", str(partial), "-lSoapySDR"]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode:
            lines = result.stderr.splitlines() or ["the compiler gave no reason"]
            reason = next((line for line in lines if "error" in line), lines[0])
            raise RunError(f"the virtual USRP did not build: {reason}\n{_INSTALL}")
