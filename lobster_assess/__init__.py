"""Bayesian length-based stock assessment for lobsters.

The names in `__all__` are the whole public interface. Each loads on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lobster_assess._errors import InputError
    from lobster_assess.commands.advising import advise
    from lobster_assess.commands.evaluating import evaluate
    from lobster_assess.commands.fitting import fit, run
    from lobster_assess.commands.inputs import check, examples, init
    from lobster_assess.commands.modelling import numpyro_model, simulate
    from lobster_assess.commands.projecting import project
    from lobster_assess.commands.reports import report
    from lobster_assess.commands.reviews import review
    from lobster_assess.runs.result import Result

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
    "_errors": ("InputError",),
    "runs.result": ("Result",),
    "commands.inputs": ("check", "examples", "init"),
    "commands.fitting": ("fit", "run"),
    "commands.advising": ("advise",),
    "commands.evaluating": ("evaluate",),
    "commands.modelling": ("numpyro_model", "simulate"),
    "commands.projecting": ("project",),
    "commands.reports": ("report",),
    "commands.reviews": ("review",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
