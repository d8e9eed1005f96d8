"""A plan that has been read and checked, and the function that loads one."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from lobster_assess.io.errors import InputError, Place, raise_if_any
from lobster_assess.io.schema_fields import Section
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.mse.plans.age_checks import age_model_problems
from lobster_assess.mse.plans.checks import check_number_of_rules, check_settings_suit_rules, name_problems
from lobster_assess.mse.plans.portable_copy import plan_as_toml
from lobster_assess.mse.plans.rule_families import RuleFamily
from lobster_assess.mse.plans.rule_reader import RuleFamilyReader
from lobster_assess.mse.plans.schema import FORMAT, PlanSettings
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.stock.files.loader import PathLike, bundled_plans
from lobster_assess.stock.files.reading_log import table_accounts

# A TOML file, the name of a bundled plan, or a dictionary laid out like the file.
PlanLike: TypeAlias = PathLike | Mapping[str, object]
PLAN_FILE = "plan.toml"  # The name of the plan's copy among `Plan.files`.


@dataclass(frozen=True)
class Plan:
    """The specification of a management strategy evaluation: its rules, scenarios, objectives and constraints."""

    settings: PlanSettings
    places: KeyPlaces  # Where each setting was written, for messages.
    families: list[RuleFamily]  # One for each [[rule]] entry, or for each row of an entry's table.
    rules: list[Rule]  # The rules of every family that is not searched.
    files: dict[str, str | bytes]  # Copies of the plan and the files that it names, to stand alone in one folder.
    tables: dict[str, Table] = field(default_factory=dict)  # The tables of rules that it names, by file and sheet.

    @property
    def accounts(self) -> dict[str, Account]:
        """The account of how each table of rules was read."""
        return table_accounts(self.tables)

    @property
    def warnings(self) -> list[str]:
        """What was left out of the tables of rules, though it may have been meant as data."""
        return [text for table in self.tables.values() for text in (*table.warnings, *table.notes)]

    @property
    def searches(self) -> list[RuleFamily]:
        """The families of rules that are to be searched."""
        return [family for family in self.families if family.is_searched]

    @property
    def fingerprint(self) -> str:
        """A hash of what the plan means, so that its comments and layout do not change it."""
        meaning = [
            self.settings.model_dump(exclude_defaults=True, exclude={"rule"}),
            [rule.label for rule in self.rules],
            [(family.kind.title, family.values) for family in self.searches],
            [family.kind.source_hash for family in self.families if family.kind.source_hash],
        ]
        text = json.dumps(meaning, sort_keys=True, default=dict)  # `dict` converts a range to search.
        return hashlib.sha256(text.encode()).hexdigest()

    def unused_key_problems(self, keys: Iterable[str], model: str) -> Iterator[str]:
        """Yield a message for each key that the plan gives, though it would change nothing in the operating model.

        Parameters
        ----------
        keys
            The keys that the operating model does not use, each as TABLE.KEY.
        model
            What the messages call the operating model, such as "the length model".
        """
        for dotted_key in keys:
            table_name, key = dotted_key.split(".")
            for table_key, table in self._tables_named(table_name).items():
                if key in table.model_fields_set and getattr(table, key) is not None:
                    yield self.places.of(*table_key, key).says(f"{dotted_key} has no meaning for {model}; remove it.")

    def _tables_named(self, name: str) -> dict[tuple[str, ...], Section]:
        """Return the plan's one table of this name, or each of its scenarios, by the key at which it is written."""
        if name == "scenario":
            return {(name, str(position)): scenario for position, scenario in enumerate(self.settings.scenario)}
        return {(name,): getattr(self.settings, name)}


def load_plan(plan: PlanLike, folder: Path = Path(), *, allow_python: bool = True) -> Plan:
    """Return a plan, read and checked as far as is possible without its operating model.

    Parameters
    ----------
    plan
        A TOML file, the name of a bundled plan, or a dictionary laid out like the file.
    folder
        Where to find the files that a dictionary names. Those that a TOML file names are relative to that file.
    allow_python
        Whether a Python file that the plan names is announced and run. If not, the plan is refused.

    Returns
    -------
    Plan
        The settings, the rules, and a copy of every file that was read.

    Raises
    ------
    InputError
        If the plan or a file that it names is missing or at fault.
    """
    if isinstance(plan, Mapping):
        document = dict(plan)
        places = KeyPlaces("the plan", {})
    else:
        path = _find_plan_file(plan)
        document, places = parse_toml(read_bytes(path), path.name, FORMAT)
        folder = path.parent

    if isinstance(document.get("rule"), Mapping):
        raise places.of("rule").error("rule must be a list; start each rule with [[rule]], in double brackets.")
    settings = validate(PlanSettings, document, places)
    raise_if_any([*name_problems(settings, places), *age_model_problems(settings, places)])

    reader = RuleFamilyReader(folder=folder, per_recruit=settings.per_recruit, allow_python=allow_python)
    families: list[RuleFamily] = []
    for position, entry in enumerate(settings.rule):
        families += reader.read(entry, places.within("rule", str(position)))
    check_number_of_rules(settings, families)
    rules = _build_rules(families)
    check_settings_suit_rules(settings, families, places)

    return Plan(
        settings=settings,
        places=places,
        families=families,
        rules=rules,
        files={**reader.files, PLAN_FILE: plan_as_toml(settings)},
        tables=reader.tables,
    )


def _find_plan_file(plan: PathLike) -> Path:
    """Return the file of this name if there is one, and otherwise that of the bundled plan of this name."""
    if Path(plan).is_file():
        return Path(plan)
    name = os.fspath(plan)
    bundled = bundled_plans()
    if name not in bundled:
        raise Place(name).error(f"there is no such file; give a plan, or a bundled one ({', '.join(bundled)}).")
    return bundled[name]


def _build_rules(families: Sequence[RuleFamily]) -> list[Rule]:
    """Return the rules of every grid, and check each space to search. The faults of all families are raised at once."""
    rules: list[Rule] = []
    problems: list[str] = []
    for family in families:
        try:
            if family.is_searched:
                family.check_searchable()
            else:
                rules += family.grid()
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    return rules
