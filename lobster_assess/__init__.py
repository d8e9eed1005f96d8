"""Bayesian length-based stock assessment for lobsters.

The names in `__all__` are the whole public interface. Each loads on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lobster_assess.commands.advise import advise
    from lobster_assess.commands.evaluate import evaluate
    from lobster_assess.commands.fit_and_run import fit, run
    from lobster_assess.commands.project import project
    from lobster_assess.commands.report import report
    from lobster_assess.commands.review import review
    from lobster_assess.commands.simulate_and_export import numpyro_model, simulate
    from lobster_assess.commands.stock_files import check, examples, init
    from lobster_assess.io.errors import InputError
    from lobster_assess.results.result import Result

__all__ = [
    "InputError",
    "Result",
    "advise",
    "check",
    "evaluate",
    "examples",
    "fit",
    "init",
    "numpyro_model",
    "project",
    "report",
    "review",
    "run",
    "simulate",
]

# The module that defines each public name.
_MODULES = {
    "InputError": "io.errors",
    "Result": "results.result",
    "advise": "commands.advise",
    "check": "commands.stock_files",
    "evaluate": "commands.evaluate",
    "examples": "commands.stock_files",
    "fit": "commands.fit_and_run",
    "init": "commands.stock_files",
    "numpyro_model": "commands.simulate_and_export",
    "project": "commands.project",
    "report": "commands.report",
    "review": "commands.review",
    "run": "commands.fit_and_run",
    "simulate": "commands.simulate_and_export",
}


def __getattr__(name: str) -> object:
    """Return a public name, importing its module on first use. Type checkers see the imports above instead."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
