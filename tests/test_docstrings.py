"""Every public callable has a summary, and says what each of its parameters means."""

import importlib
import inspect
import re

import pytest

from support import ROOT

PROMISES = (ROOT / "tests" / "public_names.txt").read_text().splitlines()


def resolve(name):
    thing = importlib.import_module("gnuradio")
    for part in name.split("."):
        try:
            thing = getattr(thing, part)
        except AttributeError:
            thing = importlib.import_module(f"{thing.__name__}.{part}")
    return thing


def faults_of(thing):
    """What a docstring leaves out, or has too much of."""
    text = (
        inspect.getdoc(thing)
        if inspect.isfunction(thing)
        else inspect.cleandoc(thing.__doc__ or "")
    )
    if not text or text.startswith(f"{thing.__name__}("):  # Python makes that up for a dataclass.
        return ["has no docstring"]
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return []
    parameters = inspect.signature(thing).parameters
    if getattr(thing, "_is_protocol", False):
        parameters = {}
    section = re.search(r"^Args:\n((?:(?:    .*)?(?:\n|$))*)", text, re.MULTILINE)
    told = re.findall(r"^    \*{0,2}(\w+): +\S", section[1], re.MULTILINE) if section else []
    missing = [name for name in parameters if name not in (*told, "self", "cls")]
    stale = [name for name in told if name not in parameters]
    return [f"leaves out {name}" for name in missing] + [f"has no {name}" for name in stale]


def test_every_public_callable_explains_its_parameters():
    names = {line for line in PROMISES if re.fullmatch(r"cmf(\.\w+)+", line)}
    things = {name: resolve(name) for name in sorted(names)}
    callables = {
        name: thing
        for name, thing in things.items()
        if inspect.isclass(thing) or inspect.isfunction(thing) or inspect.ismethod(thing)
    }
    assert len(callables) > 50
    faults = [f"{name} {fault}" for name, thing in callables.items() for fault in faults_of(thing)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "text, faults",
    [
        (None, ["has no docstring"]),
        ("Adds a and b.", ["leaves out a", "leaves out b"]),
        ("Adds.\n\nArgs:\n    a: One.\n    b:\n", ["leaves out b"]),
        ("Adds.\n\nArgs:\n    a: One.\n\nReturns:\n    b: Two.", ["leaves out b"]),
        ("Adds.\n\nArgs:\n    a: One.\n    *b: More.\n    c: Gone.", ["has no c"]),
    ],
)
def test_the_check_notices(text, faults):
    def add(a, *b):
        pass

    add.__doc__ = text
    assert faults_of(add) == faults
