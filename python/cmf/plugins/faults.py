"""Says which plugin went wrong, and at which of its lines."""

import functools
import traceback
from collections.abc import Callable
from typing import Any

from ..errors import InputError

Check = Callable[..., str | None]
"""Takes a method's result and then its arguments. Says what it should have returned, or None."""


class PluginError(InputError):
    """A plugin could not be loaded, or failed while it ran. The message names its file and line."""


def blame(file: str, error: BaseException) -> PluginError:
    """``error``, at the last line of ``file``, or of a file below it, that it passed through."""
    if isinstance(error, PluginError):
        return error
    places = [(at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)]
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError):
        places.append((error.filename or file, error.lineno))
        cause = f"SyntaxError: {error.msg}"
    elif isinstance(error, InputError):
        cause = str(error)
    own = [f"{name}, line {line}" for name, line in places if name.startswith(file) and line]
    return PluginError(f"plugin {own[-1] if own else file}: {cause}")


def watched(method: Callable[..., Any], check: Check | None) -> Callable[..., Any]:
    """``method``, blamed for what it raises, and for a result that would only fail further on."""
    code = method.__code__

    @functools.wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            result = method(*arguments, **keywords)
        except Exception as error:
            if isinstance(error, TypeError) and not error.__traceback__.tb_next:  # type: ignore
                raise at_definition(str(error)) from None  # Its parameters are the wrong ones.
            raise blame(code.co_filename, error) from error
        if check and not keywords and (wanted := check(result, *arguments)):
            shape = f" of shape {result.shape}" if hasattr(result, "shape") else ""
            given = "None" if result is None else f"this {type(result).__name__}{shape}"
            raise at_definition(f"{method.__name__} must return {wanted}, not {given}")
        return result

    def at_definition(cause: str) -> PluginError:
        return PluginError(f"plugin {code.co_filename}, line {code.co_firstlineno}: {cause}")

    return call
