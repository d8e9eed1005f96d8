"""A plan's [[rule]] entries: each is one rule, a grid of them, or a space to search."""

import itertools
import math
import runpy
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.progress import Progress
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.text import read_bytes
from lobster_assess.mse.plans.per_recruit import PerRecruit
from lobster_assess.mse.plans.rule_table import read_rule_table
from lobster_assess.mse.plans.schema import Range
from lobster_assess.mse.rules.decision import KINDS
from lobster_assess.mse.rules.kinds.harvest_rates import FixedRate
from lobster_assess.mse.rules.protocol import Kind, Rule
from lobster_assess.mse.rules.user_function import PYTHON, custom_kind


@dataclass(frozen=True)
class Family:
    kind: Kind
    values: Mapping[str, Sequence[Any] | Range]
    places: KeyPlaces

    @property
    def searched(self) -> bool:
        return any(isinstance(value, Range) for value in self.values.values())

    @property
    def size(self) -> int:
        return math.prod(len(value) for value in self.values.values() if not isinstance(value, Range))

    @property
    def free(self) -> list[str]:
        return [name for name, value in self.values.items() if isinstance(value, Range) or len(value) > 1]

    def rule(self, values: Mapping[str, Any]) -> Rule:
        return Rule(self.kind, validate(self.kind.schema, values, self.places, whole=self.kind.name))

    def grid(self) -> Iterator[Rule]:
        lists = [value for value in self.values.values() if not isinstance(value, Range)]
        for chosen in itertools.product(*lists):
            yield self.rule(dict(zip(self.values, chosen, strict=True)))

    def at(self, point: np.ndarray) -> Rule:
        """The rule at a point of the unit cube, with a coordinate for each free parameter."""
        return self.rule(self.values_at(point))

    def values_at(self, point: np.ndarray) -> dict[str, Any]:
        shares = dict(zip(self.free, point, strict=True))
        return {name: self._value(name, shares.get(name, 0.0)) for name in self.values}

    def _value(self, name: str, share: float) -> Any:
        span = self.values[name]
        if not isinstance(span, Range):
            return span[min(int(share * len(span)), len(span) - 1)]
        known = self.kind.schema.model_fields.get(name)
        if known is not None and (known.annotation is int or name == "lag"):
            low, high = math.ceil(span.min), math.floor(span.max)
            return min(low + int(share * (high - low + 1)), high)
        # Rounded to between a hundredth and a thousandth of the range, so that the rule can be written down.
        decimals = 2 - math.floor(math.log10(span.max - span.min))
        return min(max(round(float(span.min + share * (span.max - span.min)), decimals), span.min), span.max)


@dataclass
class FamilyReader:
    """Reads entries, keeping the content of each file that they name."""

    folder: Path
    per_recruit: PerRecruit | None
    allow_python: bool = True
    files: dict[str, bytes] = field(default_factory=dict)

    def read(self, entry: Mapping[str, Any], places: KeyPlaces) -> list[Family]:
        values = dict(entry)
        if "table" in values:
            return self._from_table(values, places)
        kind = self._kind(values, places)
        if "n" in values and issubclass(kind.schema, FixedRate):
            values = self._with_f(values, places)
        return [Family(kind, {name: _choices(name, value, places) for name, value in values.items()}, places)]

    def _with_f(self, values: dict[str, Any], places: KeyPlaces) -> dict[str, Any]:
        """With F_n in place of n."""
        stated, place = _choices("n", values.pop("n"), places), places.of("n")
        if self.per_recruit is None or "f" in values:
            raise place.error("n gives f by yield per recruit; give f alone, or n with a [per_recruit] table.")
        if isinstance(stated, Range) or not all(type(n) is float and 0.01 <= n < 1 for n in stated):
            raise place.error("n must be a number from 0.01 to below 1, or a list of them; to search, give f a range.")
        rates = [self.per_recruit.f_at(n) for n in stated]
        return {"natural_mortality": self.per_recruit.natural_mortality, **values, "f": rates}

    def _file(self, name: str, place: Place) -> tuple[Path, bytes]:
        path = self.folder / name.replace("\\", "/")
        content = read_bytes(path, place)
        if self.files.setdefault(path.name, content) != content:
            raise place.error(f"two different files are called {path.name}; rename one.")
        return path, content

    def _from_table(self, values: dict[str, Any], places: KeyPlaces) -> list[Family]:
        options = validate(TableFile, values.pop("table"), places.within("table"), whole="table")
        if values:
            raise places.of(name := next(iter(values))).error(f"a table states whole rules; remove {name}.")
        path, content = self._file(options.file, places.of("table"))
        rows = read_rule_table(content, path.name, options)
        return [self.read(row, KeyPlaces(path.name, {(): Place(path.name, line)}))[0] for line, row in rows.items()]

    def _kind(self, values: dict[str, Any], places: KeyPlaces) -> Kind:
        name, place = values.pop("kind", None), places.of("kind")
        if name is None:
            raise place.error(f"this rule has no kind; give one of {', '.join([*KINDS, PYTHON])}, or a table.")
        if name == PYTHON:
            function, place = values.pop("function", None), places.of("function")
            loaded, source = (function, None) if callable(function) else self._function(function, place)
            if not isinstance(traced := values.pop("traced", False), bool):
                raise places.of("traced").error(f"traced is {traced!r}; expected true or false.")
            return custom_kind(loaded, function_name(function), source, values, traced, place)
        if not isinstance(name, str) or name not in KINDS:
            raise place.error(f"there is no rule of the kind {name}; {suggestion(str(name), [*KINDS, PYTHON])}")
        return KINDS[name]

    def _function(self, named: Any, place: Place) -> tuple[Callable[..., Any], bytes]:
        file, _, name = str(named).rpartition(":")
        if not file.endswith(".py"):
            raise place.error('a python rule needs its function; give it as function = "my_rules.py:my_rule".')
        if not self.allow_python:
            raise place.error(
                f"this rule would run the Python file {file}, and --no-python (allow_python=False) forbids that. "
                "Read the file, and leave that option out if you trust it."
            )
        known_files = set(self.files)
        path, source = self._file(file, place)
        if path.name not in known_files:
            Progress(quiet=False).say(f"Running the Python file {path.resolve()}, which the plan names.")
        try:
            names = in_double_precision(runpy.run_path)(str(path))  # The file may make arrays with jax.numpy.
            defined = {key: value for key, value in names.items() if callable(value)}
        except Exception as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            raise Place(path.name, line).error(
                f"this does not run ({type(error).__name__}: {error}); mend it."
            ) from None
        if name not in defined:
            raise place.error(f"{path.name} has no function {name}; {suggestion(name, defined)}")
        return defined[name], source


def function_name(function: Any) -> str:
    """As a plan would name it from the folder of its file."""
    if callable(function):
        return f"{getattr(function, '__module__', '')}.py:{getattr(function, '__name__', '')}"
    return function.replace("\\", "/").rpartition("/")[2]


def plain(value: Any) -> Any:
    """With NumPy's numbers and any kind of list as Python's own."""
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _choices(name: str, value: Any, places: KeyPlaces) -> Sequence[Any] | Range:
    if isinstance(value, Mapping):
        return validate(Range, value, places.within(name), whole=name)
    listed = plain(value) if isinstance(plain(value), list) else [plain(value)]
    if not listed:
        raise places.of(name).error(f"{name} is an empty list; give it a value.")
    return listed


def check_searchable(family: Family) -> None:
    """Each value in a space must be allowed. Thresholds may be out of order in part of it, but not in nearly all."""
    corners = np.outer([0, 1], np.ones(len(family.free)))
    refused = []
    for point in (*corners, *np.random.default_rng(0).random((200, len(family.free)))):
        try:
            family.kind.schema.model_validate(family.values_at(point))
        except ValidationError as failure:
            refused.append(point)
            if any(error["loc"] for error in failure.errors()) or len(refused) > 190:
                family.at(point)  # Raises the error, worded and placed.
