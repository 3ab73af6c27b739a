"""Whatever a release offered, every later one offers too.

public_names.txt has one promise a line. Add lines for what is new, and never remove or change one.
To list the present ones, run this file.
"""

import argparse
import importlib
import inspect
from pathlib import Path

import yaml
from gnuradio import cmf
from gnuradio.cmf import cli

ROOT = Path(__file__).resolve().parents[1]
PROMISED = ROOT / "tests" / "public_names.txt"
GNU_RADIOS = {"start", "stop", "forecast", "handle_general_work", "to_basic_block"}
# Named in the docs, or by the example flowgraphs that users copy.
ELSEWHERE = {
    "experiments.scoreboard": ["Comparison", "measure", "run_comparison"],
    "experiments.settings": ["Sweep"],
    "experiments.sweep": ["run_sweep", "plot_curves"],
    "flowgraphs.usrp": ["short_packets", "before_blocks", "before_start", "after_stop"],
}


def describe(name, thing, with_members=True):
    yield name
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("gnuradio.cmf")]
        members = {member for kind in ours for member in vars(kind) if not member.startswith("_")}
        members -= GNU_RADIOS
        for member in members if with_members else ():
            yield from describe(f"{name}.{member}", getattr(thing, member))
    elif not inspect.isfunction(thing):
        return
    for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
        default = parameter.default
        plain = default is None or type(default) in (bool, int, float, str, tuple)
        yield f"{name}({place}: {parameter.name}{f'={default!r}' if plain else ''})"


def python_names():
    exported = {"": cmf.__all__, **ELSEWHERE}
    exported |= {name: getattr(cmf, name).__all__ for name in cmf._PACKAGES}
    for home, names in exported.items():
        module = importlib.import_module(f"gnuradio.cmf.{home}".rstrip("."))
        for name in names:
            path = f"{module.__name__.removeprefix('gnuradio.')}.{name}"
            yield from describe(path, getattr(module, name), home not in ELSEWHERE)
    yield from (f"scheme {name}" for name in cmf.schemes.SCHEMES)


def grc_names():
    for path in ROOT.glob("grc/*.yml"):
        block = yaml.safe_load(path.read_text())
        for side in ("parameters", "inputs", "outputs"):
            for entry in block.get(side, []):
                yield f"{block['id']} {side} {entry.get('id') or entry['label']}"


def flags():
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"gnuradio.cmf.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for name in action.option_strings or [action.dest]:
                yield f"cmf {command} {name}"
                yield from (f"cmf {command} {name} {choice}" for choice in action.choices or ())


def offered():
    return {*python_names(), *grc_names(), *flags()}


def test_every_promise_is_kept():
    assert sorted(set(PROMISED.read_text().splitlines()) - offered()) == []


def test_nothing_is_public_by_accident():
    assert sorted(offered() - set(PROMISED.read_text().splitlines())) == []


if __name__ == "__main__":
    print(*sorted(offered()), sep="\n")
