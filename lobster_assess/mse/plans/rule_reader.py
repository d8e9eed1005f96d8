"""The reader of a plan's [[rule]] entries, and of the tables and Python files that they name."""

import runpy
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.progress import Progress
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import read_bytes
from lobster_assess.mse.plans.per_recruit import PerRecruitSettings
from lobster_assess.mse.plans.portable_copy import function_name, to_plain_python
from lobster_assess.mse.plans.rule_families import ParameterChoices, RuleFamily
from lobster_assess.mse.plans.rule_table import read_rule_table, rule_entries
from lobster_assess.mse.plans.schema import SearchRange
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.kinds.harvest_rates import FixedFishingMortality
from lobster_assess.mse.rules.registry import KINDS
from lobster_assess.mse.rules.user_function import PYTHON, kind_from_function

_LOWEST_N = 0.01  # Of a reference fishing mortality F_n.


class _NamedFile(NamedTuple):
    """A file that a plan names."""

    path: Path
    content: bytes


class _LoadedFunction(NamedTuple):
    """A user's rule, ready to call."""

    function: Callable[..., object]
    source: bytes | None  # The content of its file, or None if the function itself was passed from Python.


@dataclass
class RuleFamilyReader:
    """Turns [[rule]] entries into families of rules, and keeps each file that they name."""

    folder: Path  # File names are relative to this.
    per_recruit: PerRecruitSettings | None  # Gives f by yield per recruit, for rules that have n in its place.
    allow_python: bool = True  # Whether a Python file that an entry names may be run.
    files: dict[str, bytes] = field(default_factory=dict)  # The content of each file read so far, by its name.
    tables: dict[str, Table] = field(default_factory=dict)  # Each table of rules read so far, by file and sheet.

    def read(self, entry: Mapping[str, object], places: KeyPlaces) -> list[RuleFamily]:
        """Return the family of one entry, or if it names a table, a family for each row. `places` are the entry's."""
        if "table" in entry:
            return self._read_table(entry, places)
        return [self._read_family(entry, places)]

    def _read_family(self, entry: Mapping[str, object], places: KeyPlaces) -> RuleFamily:
        """Return the family of an entry that gives a kind of rule and its parameters."""
        parameters = dict(entry)
        kind_name = parameters.pop("kind", None)
        if kind_name == PYTHON:
            function = parameters.pop("function", None)
            traced = parameters.pop("traced", False)
            kind = self._python_kind(function, traced, parameters, places)
        else:
            kind = _built_in_kind(kind_name, places.of("kind"))
        if "n" in parameters and issubclass(kind.schema, FixedFishingMortality):
            parameters = self._replace_n_with_f(parameters, places)
        values = {name: _read_choices(name, value, places) for name, value in parameters.items()}
        return RuleFamily(kind=kind, values=values, places=places)

    def _read_table(self, entry: Mapping[str, object], places: KeyPlaces) -> list[RuleFamily]:
        """Return a family of one rule for each row of the table that an entry names."""
        options = validate(TableFile, entry["table"], places.within("table"), whole="table")
        for key in entry:
            if key != "table":
                raise places.of(key).error(f"a table states whole rules; remove {key}.")
        file = self._read_file(options.file, places.of("table"))
        file_name = file.path.name
        table = read_rule_table(file.content, file_name, options)
        self.tables[table.file] = table
        families = []
        for line, row_entry in rule_entries(table).items():
            row_places = KeyPlaces(file_name, {(): Place(file_name, line)})
            families.append(self._read_family(row_entry, row_places))
        return families

    def _replace_n_with_f(self, parameters: Mapping[str, object], places: KeyPlaces) -> dict[str, object]:
        """Return a rule's parameters with f = F_n in place of n, and by default the M from which F_n came."""
        choices = _read_choices("n", parameters["n"], places)
        place = places.of("n")
        if self.per_recruit is None or "f" in parameters:
            raise place.error("n gives f by yield per recruit; give f alone, or n with a [per_recruit] table.")
        listed = [] if isinstance(choices, SearchRange) else choices
        valid = [n for n in listed if type(n) is float and _LOWEST_N <= n < 1]
        if not listed or len(valid) < len(listed):
            raise place.error("n must be a number from 0.01 to below 1, or a list of them; to search, give f a range.")
        rates = [self.per_recruit.reference_f(n) for n in valid]
        other_parameters = {name: value for name, value in parameters.items() if name != "n"}
        return {"natural_mortality": self.per_recruit.natural_mortality, **other_parameters, "f": rates}

    def _python_kind(
        self, function: object, traced: object, parameters: dict[str, object], places: KeyPlaces
    ) -> RuleKind:
        """Return the kind of rule that calls a user's function, from the values of its entry's keys."""
        place = places.of("function")
        loaded = _LoadedFunction(function, None) if callable(function) else self._load_function(str(function), place)
        if not isinstance(traced, bool):
            raise places.of("traced").error(f"traced is {traced!r}; expected true or false.")
        return kind_from_function(loaded.function, function_name(function), loaded.source, parameters, traced, place)

    def _load_function(self, reference: str, place: Place) -> _LoadedFunction:
        """Run the file of a reference written FILE.py:FUNCTION, and return that function. The user is told first."""
        file_name, _, name = reference.rpartition(":")
        if not file_name.endswith(".py"):
            raise place.error('a python rule needs its function; give it as function = "my_rules.py:my_rule".')
        if not self.allow_python:
            raise place.error(
                f"this rule would run the Python file {file_name}, and --no-python (allow_python=False) forbids that. "
                "Read the file, and leave that option out if you trust it."
            )
        earlier_files = set(self.files)
        file = self._read_file(file_name, place)
        if file.path.name not in earlier_files:
            Progress(quiet=False).say(f"Running the Python file {file.path.resolve()}, which the plan names.")
        functions = _run_python_file(file.path)
        if name not in functions:
            raise place.error(f"{file.path.name} has no function {name}; {suggestion(name, functions)}")
        return _LoadedFunction(functions[name], file.content)

    def _read_file(self, name: str, place: Place) -> _NamedFile:
        """Read and keep a file. The copies share one folder, so two different files cannot have the same name."""
        path = self.folder / name.replace("\\", "/")
        content = read_bytes(path, place)
        earlier_content = self.files.setdefault(path.name, content)
        if earlier_content != content:
            raise place.error(f"two different files are called {path.name}; rename one.")
        return _NamedFile(path, content)


def _built_in_kind(name: object, place: Place) -> RuleKind:
    """Return the built-in kind of rule that an entry names."""
    all_names = [*KINDS, PYTHON]
    if name is None:
        raise place.error(f"this rule has no kind; give one of {', '.join(all_names)}, or a table.")
    if not isinstance(name, str) or name not in KINDS:
        raise place.error(f"there is no rule of the kind {name}; {suggestion(str(name), all_names)}")
    return KINDS[name]


def _read_choices(name: str, value: object, places: KeyPlaces) -> ParameterChoices:
    """Return what an entry gives for one parameter, as a range or a list."""
    if isinstance(value, Mapping):
        return validate(SearchRange, value, places.within(name), whole=name)
    plain_value = to_plain_python(value)
    if not isinstance(plain_value, list):
        return [plain_value]
    if not plain_value:
        raise places.of(name).error(f"{name} is an empty list; give it a value.")
    return plain_value


def _run_python_file(path: Path) -> dict[str, Callable[..., object]]:
    """Run a user's file, and return the functions that it defines, by name. A failure is reported with its line."""
    try:
        namespace = in_double_precision(runpy.run_path)(str(path))  # The file may make arrays with jax.numpy.
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)  # A syntax error has no frame in the file.
        text = f"this does not run ({type(error).__name__}: {error}); mend it."
        raise Place(path.name, line).error(text) from None
    return {name: value for name, value in namespace.items() if callable(value)}
