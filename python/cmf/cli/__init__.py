"""The ``cmf`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import contextlib
import importlib
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, RunError, spelled_as
from ..installation import check_gnuradio
from ..plugins import loading
from . import options, streams

# Only the chosen module is imported, which keeps the help instant.
_COMMANDS = {
    "loopback": "exchange two files over a simulated link",
    "sweep": "measure outage, sum rate, error rate or goodput against SNR",
    "compare": "score every scheme at its best rate, in a scenario",
    "figures": "draw the paper's figures",
    "node": "run one node of a testbed",
    "air": "run the virtual air that virtual USRPs share",
    "doctor": "check the installation, a testbed file and a radio",
    "replay": "decode a relay's recording",
    "report": "turn logs into an HTML page",
    "export": "turn logs or sweeps into a table: CSV, npz or mat",
    "bench": "measure speed and memory",
    "grc": "open GNU Radio Companion with these blocks",
    "examples": "copy the example flowgraphs, testbed files and plugins",
}
_NEED_GNU_RADIO = ("loopback", "node", "bench", "grc")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cmf",
        description="Compute-and-forward two-way relaying.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad usage or input.",
    )
    parser.add_argument("--version", action="version", version=f"gr-cmf {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            _add_plugin_option(command)
            options.take_choices_in_any_case(command._actions)
            command.set_defaults(run=module.run)
    return parser


def _add_plugin_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("extending").add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="adds schemes, selection rules, codes or channels; may be repeated",
    )


def _load_plugins(words: list[str]) -> None:
    """They come before the other flags are read, since they add to those flags' choices."""
    parser = argparse.ArgumentParser(prog="cmf", add_help=False, allow_abbrev=False)
    _add_plugin_option(parser)
    loading.discover()
    for file in parser.parse_known_args(words)[0].plugin:
        loading.load(file)
    loading.bequeath()


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """Spell ``--snr -5:20:1`` as ``--snr=-5:20:1``, which argparse would take for two flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _fail(message: object, status: int) -> int:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"cmf: {message}", file=sys.stderr)
    return status


def _run(words: list[str]) -> int:
    if words:
        words[0] = spelled_as(words[0], _COMMANDS)
    try:
        _load_plugins(words)
        arguments = _parser(words[0] if words else None).parse_args(words)
        if arguments.command in _NEED_GNU_RADIO:
            check_gnuradio()
        return arguments.run(arguments)
    finally:
        if sys.stdout is not None:  # The shell may have closed it.
            sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    streams.tolerate_any_text()
    logging.basicConfig(format="cmf: %(message)s")
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")  # Standard output is for results.
    if argv is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(_join_negative_values(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        return _fail(error, 2)
    except (RunError, ImportError) as error:
        return _fail(error, 1)
    except OSError as error:
        if isinstance(error, BrokenPipeError) and streams.reader_has_gone():
            return 128 + signal.SIGPIPE  # As a shell reports any other command that ends so.
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    finally:
        streams.drop_unwritten()
