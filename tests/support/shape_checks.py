"""Checks the arguments and result of each call against its annotations, shapes included.

Model code runs only while it is traced, so this costs little. A command that a test starts is not checked.
"""

from typing import NamedTuple

from beartype import BeartypeConf, beartype
from jaxtyping import install_import_hook

_beartype = beartype(conf=BeartypeConf(is_pep484_tower=True))  # A whole number passes as a float.


def checked(function):
    """beartype cannot read `NamedTuple` among the bases of a generic class, so it is shown `tuple` there."""
    for named_tuple in tuple.__subclasses__():
        bases = vars(named_tuple).get("__orig_bases__", ())
        if NamedTuple in bases:
            named_tuple.__orig_bases__ = tuple(tuple if base is NamedTuple else base for base in bases)
    return _beartype(function)


def check_calls_in(*packages):
    """This acts on the modules that are imported after it."""
    install_import_hook([f"lobster_assess.{name}" for name in packages], f"{__name__}.checked")
