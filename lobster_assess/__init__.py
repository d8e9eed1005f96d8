"""Bayesian length-based stock assessment for lobsters.

The names in `__all__` are the whole public interface. Each loads on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
_HOMES = {
    "io.errors": ("InputError",),
    "results.result": ("Result",),
    "commands.stock_files": ("check", "examples", "init"),
    "commands.fit_and_run": ("fit", "run"),
    "commands.advise": ("advise",),
    "commands.evaluate": ("evaluate",),
    "commands.simulate_and_export": ("numpyro_model", "simulate"),
    "commands.project": ("project",),
    "commands.report": ("report",),
    "commands.review": ("review",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
