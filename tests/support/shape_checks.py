"""Checks the arguments and result of each call against its annotations, shapes included.

Model code runs only while it is traced, so this costs little. A command that a test starts is not checked.
"""

from beartype import BeartypeConf, beartype
from jaxtyping import install_import_hook

checked = beartype(conf=BeartypeConf(is_pep484_tower=True))  # A whole number passes as a float.


def check_calls_in(*packages):
    """This acts on the modules that are imported after it."""
    install_import_hook([f"lobster_assess.{name}" for name in packages], f"{__name__}.checked")
