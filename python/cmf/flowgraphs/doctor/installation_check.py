"""Whether all that gr-cmf needs is installed. This file itself needs no other package."""

import importlib
import importlib.util
import os
import shutil
import sys
from collections.abc import Iterator

from ... import __version__, installation
from ...errors import InputError, RunError
from ...report.findings import Finding, Verdict, judge
from ...virtual import module

_PACKAGES = ("numpy", "scipy", "numba", "yaml", "tqdm", "ijson")


def check_installation() -> Iterator[Finding]:
    """No radio is opened, or looked for."""
    yield Finding(Verdict.OK, f"gr-cmf {__version__} on Python {sys.version.split()[0]}")
    missing = [name for name in _PACKAGES if importlib.util.find_spec(name) is None]
    if missing:
        packages = " ".join(f"python3-{name}" for name in missing)
        yield Finding(Verdict.FAULT, f"{', '.join(missing)} missing", _install(packages))
        return
    try:
        installation.check_gnuradio()
        version = importlib.import_module("gnuradio.gr").version()
    except ImportError as error:
        yield Finding(Verdict.FAULT, "GNU Radio cannot be imported", str(error))
        return
    yield judge(version.lstrip("v").startswith("3.10."), f"GNU Radio {version}", "Use 3.10.")
    yield _check_uhd()
    yield _check_decoder()
    yield _check_blocks()
    yield _check_virtual_usrp()


def _install(packages: str) -> str:
    return f"On Debian or Ubuntu: sudo apt-get install {packages}"


def _check_uhd() -> Finding:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        version = importlib.import_module("gnuradio.uhd").get_version_string()
    except ImportError as error:
        return Finding(Verdict.FAULT, f"GNU Radio has no UHD blocks: {error}", _install("gnuradio"))
    return Finding(Verdict.OK, f"UHD {version}")


def _check_decoder() -> Finding:
    import numpy as np

    from ...lattice import LatticeCode

    code, gains, ecv = LatticeCode(), np.array([10, 20]), (1, 2)
    first, second = np.random.default_rng(0).integers(code.p, size=(2, code.k))
    heard = gains @ [code.encode(first), code.encode(second)]
    decoded = code.decode_equation(heard, gains, ecv)
    if decoded is not None and np.array_equal(decoded, code.combine(ecv, first, second)):
        return Finding(Verdict.OK, "the lattice decoder compiles and decodes")
    remedy = "Delete the __pycache__ directories of gr-cmf, which hold its compiled kernels."
    return Finding(Verdict.FAULT, "the lattice decoder gives a wrong answer", remedy)


def _check_blocks() -> Finding:
    try:
        fact = f"the GRC blocks are in {installation.blocks_directory()}"
    except RunError as error:
        return Finding(Verdict.FAULT, "the GRC blocks are missing", str(error))
    if shutil.which("gnuradio-companion") is None:
        return Finding(Verdict.NOTE, f"{fact}, but GRC is not on the PATH", _install("gnuradio"))
    return Finding(Verdict.OK, f"{fact}; cmf grc opens GRC with them")


def _check_virtual_usrp() -> Finding:
    try:
        module.environment(module.air_directory())
    except (InputError, RunError) as error:
        return Finding(Verdict.NOTE, "the virtual USRP is not available", str(error))
    return Finding(Verdict.OK, "the virtual USRP is built")
