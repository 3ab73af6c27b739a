"""``cmf grc``: GNU Radio Companion, with the blocks found and the right Python."""

import argparse
import os
import shutil
import sys

from ..errors import RunError
from ..installation import blocks_directory

# Flowgraphs then print to GRC's console, not to a terminal that closes as they end or cannot open.
# This is GRC's own name for none, and the only one that it does not warn of.
_NO_TERMINAL = {"GR_CONF_GRC_XTERM_EXECUTABLE": "INVALID_XTERM_SETTING"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flowgraphs", nargs="*", metavar="FILE.grc", help="flowgraphs to open")
    parser.add_argument(
        "--compile", metavar="DIR", help="do not open them, but write their Python into DIR"
    )
    parser.add_argument(
        "--path", action="store_true", help="only print the directory for GRC_BLOCKS_PATH"
    )


def run(arguments: argparse.Namespace) -> int:
    blocks = str(blocks_directory())
    if arguments.path:
        print(blocks)
        return 0
    name, words = "gnuradio-companion", arguments.flowgraphs
    if arguments.compile:
        name, words = "grcc", ["-o", arguments.compile, *words]
    program = shutil.which(name)
    if program is None:
        raise RunError(f"{name} is not on the PATH; it comes with GNU Radio")
    paths = os.pathsep.join(filter(None, [blocks, os.environ.get("GRC_BLOCKS_PATH")]))
    # GRC runs flowgraphs with the Python that runs it, and only this one is sure to find gr-cmf.
    command = [sys.executable, program, *words]
    return os.execve(
        sys.executable, command, {**_NO_TERMINAL, **os.environ, "GRC_BLOCKS_PATH": paths}
    )
