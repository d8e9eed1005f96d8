"""A hash of a user's Python function, which tells it from an edited one."""

import hashlib
import inspect
from collections.abc import Callable
from numbers import Real
from types import CodeType, FunctionType

import numpy as np

_HASHED_VALUES = (Real, str, list, tuple, dict, np.ndarray)  # The kinds of outside value that count as part of it.


def hash_function(function: Callable[..., object], source: bytes | None) -> str:
    """Return the SHA-256 hash of a function's file, or of the function itself if it came from no file."""
    return hashlib.sha256(source if source is not None else _describe(function)).hexdigest()


def _describe(function: Callable[..., object], callers: tuple[FunctionType, ...] = ()) -> bytes:
    """Return a function's code and defaults, with the functions and values that it uses.

    `callers` are the functions through which this one was reached, the user's rule first. A function that is among
    them, or that belongs to another module, is described by its name alone.
    """
    if not inspect.isfunction(function):
        return repr(function).encode()
    if callers and (function in callers or function.__module__ != callers[0].__module__):
        return function.__qualname__.encode()

    names = _names_used(function.__code__)
    outside = {name: function.__globals__[name] for name in names if name in function.__globals__}
    outside.update(inspect.getclosurevars(function).nonlocals)
    used = {}
    for name, value in outside.items():
        if inspect.isfunction(value):
            used[name] = _describe(value, (*callers, function))
        elif isinstance(value, _HASHED_VALUES):
            used[name] = np.asarray(value, object).tolist()
    return repr((_instructions(function.__code__), function.__defaults__, function.__kwdefaults__, used)).encode()


def _instructions(code: CodeType) -> tuple[object, ...]:
    """Return compiled code's bytecode, names and constants, without its file name or line numbers."""
    constants = [_instructions(constant) if inspect.iscode(constant) else constant for constant in code.co_consts]
    return code.co_code, code.co_names, constants


def _names_used(code: CodeType) -> list[str]:
    """Return the global and attribute names in compiled code, and in the functions that are nested in it."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if inspect.iscode(constant):
            names += _names_used(constant)
    return names
