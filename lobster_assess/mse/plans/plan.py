"""Finds, reads and checks a plan."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit

from lobster_assess.io.errors import InputError, Place, raise_if_any, suggestion
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.mse.plans.rule_families import Family, FamilyReader, check_searchable, function_name, plain
from lobster_assess.mse.plans.rule_table import table_of_rules
from lobster_assess.mse.plans.schema import FORMAT, Range, Settings
from lobster_assess.mse.rules.archive import AGES
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.stock.files.loader import PathLike, bundled_plans
from lobster_assess.stock.files.source import accounts_of

PlanLike = PathLike | Mapping[str, Any]
PLAN_FILE = "plan.toml"
MOST_CASES = 20_000  # Rules times scenarios.


@dataclass(frozen=True)
class Plan:
    settings: Settings
    places: KeyPlaces
    families: list[Family]
    rules: list[Rule]  # Those of every family that is not searched.
    files: dict[str, str | bytes]  # A copy that stands alone in one folder.
    tables: dict[str, Table] = field(default_factory=dict)  # The lists of rules that it names, by file and sheet.

    @property
    def accounts(self) -> dict[str, Account]:
        """The account of each list of rules."""
        return accounts_of(self.tables)

    @property
    def warnings(self) -> list[str]:
        """What its lists of rules left out, though it may have been meant as data."""
        return [text for table in self.tables.values() for text in (*table.warnings, *table.notes)]

    @property
    def searches(self) -> list[Family]:
        return [family for family in self.families if family.searched]

    def unused(self, keys: Iterable[str], model: str) -> Iterator[str]:
        """A problem for each of these keys that the plan states, since it would change nothing in the model."""
        for table, key in (key.split(".") for key in keys):
            stated = getattr(self.settings, table)
            for at, entry in enumerate(stated if table == "scenario" else [stated]):
                if key in entry.model_fields_set and getattr(entry, key) is not None:
                    place = self.places.of(table, str(at), key) if table == "scenario" else self.places.of(table, key)
                    yield place.says(f"{table}.{key} has no meaning for {model}; remove it.")

    @property
    def fingerprint(self) -> str:
        """A hash of what was understood, so comments and layout do not change it."""
        understood = [
            self.settings.model_dump(exclude_defaults=True, exclude={"rule"}),
            [rule.label for rule in self.rules],
            [(family.kind.title, family.values) for family in self.searches],
            [family.kind.source for family in self.families if family.kind.source],
        ]
        return hashlib.sha256(json.dumps(understood, sort_keys=True, default=dict).encode()).hexdigest()


def load_plan(plan: PlanLike, folder: Path = Path(), *, allow_python: bool = True) -> Plan:
    """Read a plan from a file, the name of a bundled plan, or a dictionary laid out as one with its files in `folder`.

    A Python file that the plan names is announced and run, or is refused if `allow_python` is false.
    """
    if isinstance(plan, Mapping):
        document, places = dict(plan), KeyPlaces("the plan", {})
    else:
        path = Path(plan) if Path(plan).is_file() else bundled_plans().get(os.fspath(plan))
        if path is None:
            known = ", ".join(bundled_plans())
            raise Place(os.fspath(plan)).error(f"there is no such file; give a plan, or a bundled one ({known}).")
        (document, places), folder = parse_toml(read_bytes(path), path.name, FORMAT), path.parent
    if isinstance(document.get("rule"), Mapping):
        raise places.of("rule").error("rule must be a list; start each rule with [[rule]], in double brackets.")
    settings = validate(Settings, document, places)
    reader = FamilyReader(folder, settings.per_recruit, allow_python)
    raise_if_any([*_name_problems(settings, places), *_age_problems(settings, places)])
    families = [
        family
        for at, entry in enumerate(settings.rule)
        for family in reader.read(entry, places.within("rule", str(at)))
    ]
    count = sum(family.size for family in families if not family.searched)
    if count * len(settings.scenarios) > MOST_CASES:
        largest = max(families, key=lambda family: family.size)
        raise largest.places.of().error(
            f"the plan has {count:,} rules, and so {count * len(settings.scenarios):,} cases of a rule in a scenario; "
            f"the limit is {MOST_CASES:,}. Shorten the lists, or give ranges to search."
        )
    rules = _rules(families)
    _check_against_rules(settings, families, places)
    if "search" in settings.model_fields_set and not any(family.searched for family in families):
        raise places.of("search").error("no rule has a range to search; give a parameter as { min = ..., max = ... }.")
    files: dict[str, str | bytes] = {**reader.files, PLAN_FILE: _as_toml(settings)}
    return Plan(settings, places, families, rules, files, _rule_tables(settings, reader.files))


def _rule_tables(settings: Settings, files: Mapping[str, bytes]) -> dict[str, Table]:
    tables = []
    for options in (TableFile.model_validate(entry["table"]) for entry in settings.rule if "table" in entry):
        name = Path(options.file.replace("\\", "/")).name
        tables.append(table_of_rules(files[name], name, options))
    return {table.file: table for table in tables}


def _rules(families: list[Family]) -> list[Rule]:
    rules: list[Rule] = []
    problems: list[str] = []
    for family in families:
        try:
            if family.searched:
                check_searchable(family)
            else:
                rules += family.grid()
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    return rules


def _check_against_rules(settings: Settings, families: list[Family], places: KeyPlaces) -> None:
    for family in families:
        lags = family.values.get("lag", ())
        if any(lag > settings.observation.lag for lag in ([lags.max] if isinstance(lags, Range) else lags) if lag):
            text = f"a rule's lag cannot be above observation.lag, which is {settings.observation.lag}; raise that."
            raise family.places.of("lag").error(text)
        waits = any(word != "none" for word in _listed(family.values.get("post_assessment", ())))
        if (
            waits
            and min([settings.observation.lag, *filter(None, [lags.min] if isinstance(lags, Range) else lags)]) < 2
        ):
            text = "post_assessment acts in the year between a rule's data and its limit; set observation.lag to 2."
            raise family.places.of("post_assessment").error(text)
        for key in (key for key in family.values if key.startswith("post_assessment_") and not waits):
            raise family.places.of(key).error(f"{key} acts only with a post_assessment; give one, or remove this.")
        if AGES in family.kind.needs(()) and settings.age is None:
            text = f"{family.kind.name} needs the stock's biology and selectivity; state them under [age]."
            raise family.places.of("kind").error(text)
    kinds = [family.kind.name for family in families]
    for at, scenario in enumerate(settings.scenario):
        for kind, changes in scenario.retuned.items():
            where = places.within("scenario", str(at), "retuned", kind)
            if kind not in kinds:
                raise where.of().error(f"the plan has no rule of the kind {kind}; {suggestion(kind, kinds)}")
            for family in (family for family in families if family.kind.name == kind):
                if family.searched or {"lag", "post_assessment"}.intersection(changes):
                    text = "a lag, a post_assessment and a rule that is searched cannot be retuned; remove this."
                    raise where.of().error(text)
                for rule in family.grid():
                    validate(rule.kind.schema, rule.parameters.model_dump(exclude_unset=True) | changes, where, kind)


def _listed(values: Any) -> Any:
    return () if isinstance(values, Range) else values


def _age_problems(settings: Settings, places: KeyPlaces) -> Iterator[str]:
    if (stated := settings.age) is None:
        return
    yield from stated.problems(places.within("age"))
    fleets = [fleet.name for fleet in stated.fleet]
    for at, trial in enumerate(scenario.age for scenario in settings.scenario):
        where = places.within("scenario", str(at), "age")
        if trial is not None and trial.movement is not None:
            yield from stated.movement_problems(trial.movement, where.within("movement"))
        for name in (name for name in (trial and trial.selectivity) or () if name not in fleets):
            yield where.of("selectivity").says(f"there is no fleet {name}; {suggestion(name, fleets)}")


def _name_problems(settings: Settings, places: KeyPlaces) -> Iterator[str]:
    for table, key in (("scenario", "name"), ("objective", "indicator")):
        seen: Counter[str] = Counter()
        for at, entry in enumerate(getattr(settings, table)):
            seen[name := getattr(entry, key)] += 1
            if seen[name] > 1:
                yield places.of(table, str(at), key).says(f"the {table} {name} is a duplicate; state it once.")
    names = [scenario.name for scenario in settings.scenarios]
    for at, constraint in enumerate(settings.constraint):
        if constraint.scenario is not None and constraint.scenario not in names:
            text = f"there is no scenario {constraint.scenario}; {suggestion(constraint.scenario, names)}"
            yield places.of("constraint", str(at), "scenario").says(text)


def _as_toml(settings: Settings) -> str:
    """The plan with its format stated, and the files that it names beside it."""

    def portable(key: str, value: Any) -> Any:
        if key == "function":
            return function_name(value)
        if isinstance(value, Mapping):
            table = tomlkit.inline_table()
            table.update({name: portable(name, item) for name, item in value.items()})
            return table
        if key in ("table", "file"):
            return value.replace("\\", "/").rpartition("/")[2]
        return plain(value)

    stated = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"rule"})
    rules = [
        {key: portable(key, value) for key, value in entry.items() if value is not None} for entry in settings.rule
    ]
    return tomlkit.dumps({"format": FORMAT, **stated, "rule": rules})
