"""Runs the docs' commands and snippets, in the order in which a reader meets them."""

import ast
import dataclasses
import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from importlib import import_module

import dask_jobqueue
import jax
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from lobster_assess import Result, check, init
from lobster_assess.commands import evaluate
from lobster_assess.mse.plans.plan import load_plan
from tests.support import production
from tests.support.docs import PAGES, ROOT, blocks, prose
from tests.support.stocks import change
from tests.support.surface import COMMAND_LINE
from tests.support.workbook import STATED

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
FRAGMENTS = [block.text for page in PAGES for block in blocks(page) if block.language == "toml" and not block.file]
FRAGMENTS.remove(STATED)  # tests/io/test_workbooks.py reads that one.
WITH_COMMANDS = [page for page in PAGES if any(block.language in ("sh", "python") for block in blocks(page))]
ONLY_WITH_ALL = {"more-hardware": pytest.mark.hardware} | dict.fromkeys(
    ("production", "refitting", "review", "tiers", "validation"), pytest.mark.study
)
MOST_FUTURES = 20


class OneMachine(LocalCluster):
    """Takes SLURM's place, once dask-jobqueue has made a job script of the same options."""

    job = dask_jobqueue.slurm.SLURMJob

    def __init__(self, **options):
        assert "#SBATCH --cpus-per-task=4" in self.job("tcp://127.0.0.1:1", **options).job_script()
        quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        super().__init__(n_workers=1, threads_per_worker=1, host="127.0.0.1", **quiet)

    def scale(self, n=0, *, jobs=0):
        return super().scale(min(n + jobs, 1))


def readers_own_tables(folder):
    years = np.arange(1980, 2025)
    catch = np.append(np.append(300, production.CATCH), [420] * 4)
    index = (
        production.plain_biomass(production.TRUTH, catch)[:-1] / 3000 * np.random.default_rng(1).lognormal(0, 0.1, 45)
    )
    (folder / "simple").mkdir()
    pd.DataFrame({"year": years, "catch": catch, "cpue": index}).to_csv(folder / "simple" / "data.csv", index=False)
    pd.DataFrame({"year": years, "catch": catch, "index": index}).to_csv(folder / "years.csv", index=False)
    ages = [
        (year, age, round(900 * np.exp(-0.4 * age) / (1 + np.exp(6 - 3 * age))))
        for year in years[-5:]
        for age in range(15)
    ]
    pd.DataFrame(ages, columns=["year", "age", "count"]).to_csv(folder / "ages.csv", index=False)


def what_came_before(page, folder, request):
    """Results that other tests make with the page's own commands are not made twice."""
    text, given = " ".join(block.text for block in blocks(page)), request.getfixturevalue
    if re.search(r"\bresults\b", text):
        shutil.copytree(given("example_run"), folder / "results")
    if "review results" in text:
        shutil.copytree(given("example_review").folder, folder / "results" / "review")
    if "--out rules\n" in text:
        shutil.copytree(given("example_evaluation"), folder / "rules")
    if "cra5-2015/" in text:
        shutil.copytree(given("cra5").parent, folder / "cra5-2015")
    if "--out cra5\n" in text:
        shutil.copytree(given("result_of")("cra5", "run", given("cra5")), folder / "cra5")
    if "run mystock" in text:  # The example's draws, from which that run then carries on.
        shutil.copytree(given("example_run"), folder / "base", ignore=_but_blocks)


def _but_blocks(path, names):
    return [name for name in names if name not in ("run.json", "checkpoints") and not name.startswith("block_")]


def with_few_futures(plan, **options):
    """A page's plan runs the same code on fewer futures. The example's own is left whole, as its result is reused."""
    stated = load_plan(plan, **options)
    if plan == "example-rules":
        return stated
    few = {"futures": min(stated.settings.futures or MOST_FUTURES, MOST_FUTURES)}
    return dataclasses.replace(stated, settings=stated.settings.model_copy(update=few))


def carry_out(line):
    if line.startswith("python3 -m venv"):
        assert line in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
        return
    program, *arguments = shlex.split(line)
    assert program.removeprefix(".venv/bin/") == "lobster-assess"
    assert not COMMAND_LINE.main(arguments, standalone_mode=False), line


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.stem, marks=ONLY_WITH_ALL.get(page.stem, ())) for page in WITH_COMMANDS]
)
def test_a_pages_commands_and_snippets_run(page, tmp_path, request, monkeypatch):
    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", OneMachine)
    monkeypatch.setattr(evaluate, "load_plan", with_few_futures)
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))  # One snippet turns it on.
    readers_own_tables(tmp_path)
    what_came_before(page, tmp_path, request)
    names = {}
    with chdir(tmp_path):
        for language, file, text in blocks(page):
            if file:
                assert f"`{file}`" in prose(page) or f" {file}" in page.read_text(encoding="utf-8")
                (tmp_path / file).write_text(text, encoding="utf-8")
            elif language == "python":
                exec(compile(text, page.name, "exec"), names)
            elif language == "sh":
                for line in text.splitlines():
                    carry_out(line)
    assert all(
        Result(path.parent).converged for path in tmp_path.glob("*/summary.json") if "chain" not in path.parent.name
    )


@pytest.mark.parametrize("text", FRAGMENTS, ids=lambda text: text.split()[2])
def test_a_part_of_a_stock_file_is_read_within_a_whole_one(text, tmp_path):
    folder = init(tmp_path / "stock")
    tags = pd.read_csv(folder / "tags.csv").assign(release_date=pd.Timestamp("2010-06-13"))
    tags["recapture_date"] = tags.release_date + pd.to_timedelta(tags.pop("days_at_liberty"), "D")
    tags.to_csv(folder / "tag_records.csv", index=False)
    changes = {f"{table}.{key}": value for table, own in tomllib.loads(text).items() for key, value in own.items()}
    if "tables.measurements" in changes:
        changes |= {"tables.tags": None, "tables.length_frequencies": None}
        changes = {"records": {}} | changes
        rows = [f"2010-06-01,logbook,{sex},{size},916" for sex in (1, 2, 3) for size in range(45, 70)]
        (folder / "measurements.csv").write_text("\n".join(["date,source,sex,size,area", *rows]))
        (folder / "area_catch.csv").write_text("calendar_year,month,area,catch\n2010,6,916,12")
    elif "tables.tags" in changes:
        with pd.ExcelWriter(folder / "data.xlsx") as book:
            for name in ("catch", "indices", "size_limits", "length_frequencies"):
                pd.read_csv(folder / f"{name}.csv").to_excel(book, sheet_name=name, index=False)
            tags.to_excel(book, sheet_name="tags", index=False)
        tags.to_csv(folder / "tags.csv", sep=";", decimal=",", date_format="%d/%m/%Y", encoding="cp1252", index=False)
    assert check(change(folder, changes))["tables"]["tags"]["rows"] > 750


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_what_a_page_names_exists(page):
    assert {block.language for block in blocks(page)} <= {"sh", "python", "toml", "csv", "diff"}
    text, commands = prose(page), COMMAND_LINE.commands
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text)):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", prose(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings]
    for command, options in re.findall(r"`lobster-assess ([a-z]+)([^`]*)`", text):
        assert set(re.findall(r"--[\w-]+", options)) <= {own.opts[0] for own in commands[command].params}
    assert set(re.findall(r'pip install "\.\[(\w+)\]"', text)) <= set(PROJECT["optional-dependencies"])
    files = [
        path.as_posix() for top in ("lobster_assess", "tests", "benchmarks") for path in (ROOT / top).rglob("*.py")
    ]
    scripts = [name.replace(".", "/") + ".py" for name in re.findall(r"`python -m (\S+?)[ `]", text)]
    for name in (*re.findall(r"`(?:python )?([\w/]+\.py)[ `]", text), *scripts):
        assert any(path.endswith(f"/{name}") for path in files), name


def test_the_benchmarks_import_only_what_exists():
    """They take too long to be run here."""
    nodes = [node for path in (ROOT / "benchmarks").glob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    for node in nodes:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "is_old":  # That branch imports from release 0.1.0.
            nodes = [other for other in nodes if other not in node.body]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("lobster_assess")]
    assert len(ours) > 20
    assert [own.name for node in ours for own in node.names if not hasattr(import_module(node.module), own.name)] == []


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {PROJECT['version']}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
