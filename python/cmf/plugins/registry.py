"""Puts a plugin's class into the table of its kind."""

import inspect
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..errors import InputError
from .faults import Check, watched

C = TypeVar("C", bound=type)

_PACKAGE = __name__.rsplit(".", 2)[0]


@dataclass
class PluginKind:
    """One kind of thing that a plugin can add. The package that looks them up offers it."""

    word: str
    base: type
    taken: Callable[[], Container[str]]
    """The names in use."""
    add: Callable[[str, Any], None]
    """Enters a name and its class in the package's table."""
    needs: tuple[str, ...]
    """A subclass must override at least one of these."""
    results: Mapping[str, Check] = field(default_factory=dict)
    """By the method's name."""
    plugins: dict[str, type] = field(default_factory=dict)

    def offer(self) -> None:
        _KINDS[self.word] = self


_KINDS: dict[str, PluginKind] = {}


def registered(word: str) -> list[str]:
    """The names that plugins have added of that kind."""
    return list(_KINDS[word].plugins) if word in _KINDS else []


def register(plugin: C) -> C:
    """Make a class known by its ``name``, wherever the built-in ones are. Use it as a decorator.

    Args:
        plugin: A subclass of `schemes.Scheme`, `schemes.Selection`, `lattice.Code` or
            `simulation.Channel`. Its ``name`` is a new one, of up to 40 lower-case letters, digits,
            hyphens and underscores.

    Returns:
        The same class. An exception in one of its methods now becomes a `PluginError`.
    """
    bases = plugin.__mro__ if inspect.isclass(plugin) else ()
    kind = next((kind for kind in _KINDS.values() if kind.base in bases), None)
    if kind is None:
        raise InputError("register takes a subclass of Scheme, Selection, Code or Channel")
    name = _new_name(plugin, kind)
    if all(getattr(plugin, need, None) is getattr(kind.base, need, None) for need in kind.needs):
        raise InputError(f"{plugin.__name__} must define {' or '.join(kind.needs)}")
    for member in dir(plugin):
        method = inspect.getattr_static(plugin, member)
        if _is_the_plugins_own(member, method):
            setattr(plugin, member, watched(method, kind.results.get(member)))
    kind.add(name, plugin)
    kind.plugins[name] = plugin
    return plugin


def _new_name(plugin: type, kind: PluginKind) -> str:
    name = getattr(plugin, "name", "")
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
        raise InputError(
            f'{plugin.__name__} needs a name such as "my-idea", in lower case, not {name!r}'
        )
    # A notebook's cell may run again, and a worker may be sent an edited file.
    earlier = kind.plugins.get(name)
    if name in kind.taken() and (earlier is None or _origin(earlier) != _origin(plugin)):
        raise InputError(f"there is a {kind.word} called {name} already; give it another name")
    return name


def _origin(plugin: type) -> tuple[str, str]:
    return plugin.__module__, plugin.__qualname__


def _is_the_plugins_own(member: str, method: Any) -> bool:
    return (
        inspect.isfunction(method)
        and (member == "__init__" or not member.startswith("_"))
        and not (method.__module__ or "").startswith(_PACKAGE)
    )
