"""The result folder of `fit` or `run`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path, PureWindowsPath

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.safe_writing import is_inside, refuse_if_outside, sha256_of
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.results.contents import Contents, RunContents
from lobster_assess.results.corrections import FIRST_RELEASE, mishandled_by_first_release
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import (
    EVALUATION,
    INPUTS,
    MANIFEST,
    POSTERIOR,
    REVIEW,
    SUMMARY,
    damaged_file_error,
    table_file,
)
from lobster_assess.results.manifest import Manifest
from lobster_assess.results.run_options import Sampling, SamplingIdentity
from lobster_assess.results.summaries.assessment import AssessmentSummary, ConvergenceSummary
from lobster_assess.stock.common_schema import FORMAT as STOCK_FORMAT
from lobster_assess.stock.files.folder import STOCK_FILE, AnyStock
from lobster_assess.stock.files.loader import PathLike, load_stock
from lobster_assess.stock.files.writer import render_stock_files


class RunFolder(ResultFolder):
    """The folder that `fit` or `run` writes. A fit may be carried on to a run, and a run to more draws."""

    # Claiming the folder.

    def claim(self, stock: AnyStock, options: Sampling | None, force: bool, tags_only: bool) -> None:
        """Take the folder for this stock, keeping any work on the same job.

        Parameters
        ----------
        stock
            The stock to be fitted, which is copied to `inputs/`.
        options
            How the posterior is to be sampled, or None for the mode alone.
        force
            Whether to replace other results, or finished ones. Without it, other results raise an `InputError`.
        tags_only
            Whether only growth is to be fitted, to the tags alone.
        """
        earlier = self._resume_or_clear(force, partial(self._find_conflict, stock, options, tags_only))
        sampling = options.identity if options else earlier.get("sampling")
        identity: Manifest = {"stock": stock.fingerprint, "sampling": sampling, "tags_only": tags_only}
        self._start(identity, render_stock_files(stock), earlier)

    def _find_conflict(
        self, stock: AnyStock, options: Sampling | None, tags_only: bool, earlier: Manifest
    ) -> str | None:
        """Return what the folder holds, if this fit or run cannot carry on from it."""
        if earlier.get("stock") != stock.fingerprint:
            return "results from other inputs"
        if self.is_from_first_release and not tags_only:
            features = mishandled_by_first_release(stock)
            if features:
                return f"results from release {FIRST_RELEASE}, which were wrong for a stock with {features[0]}"
        if earlier["tags_only"] != tags_only:
            return "a fit to all the data" if tags_only else "a fit to the tags alone"
        if options and earlier["sampling"]:
            settings = self._conflicting_settings(earlier["sampling"], options)
            if settings:
                return f"a run with other settings ({', '.join(settings)})"
        return None

    def _conflicting_settings(self, earlier: SamplingIdentity, options: Sampling) -> list[str]:
        """Return each setting of the earlier run that these options contradict, as its name and value."""
        requested = options.identity
        conflicts = {key: value for key, value in earlier.items() if requested.get(key) != value}
        if options.draws is not None and "draws" in conflicts:
            earlier_draws = max(earlier["draws"] or 0, self._finished_draws_per_chain())
            if options.draws >= earlier_draws:
                del conflicts["draws"]  # This extends the run.
            else:
                conflicts["draws"] = earlier_draws
        return [f"{key} {value}" for key, value in conflicts.items()]

    def _convergence(self) -> ConvergenceSummary | None:
        """Return the convergence diagnostics of the finished run here, or None if there is no such run."""
        return self.summary().get("convergence") if self.finished else None

    def _finished_draws_per_chain(self) -> int:
        convergence = self._convergence()
        return convergence["draws"] // convergence["chains"] if convergence else 0

    def is_done(self, options: Sampling | None) -> bool:
        """Return whether the results here are all that is asked for. `options` is None for the mode alone.

        The results of a shorter run stay until those of a longer one are ready.
        """
        convergence = self._convergence()
        if options is None:
            return convergence is not None or self.is_complete  # The mode alone never takes the place of a run.
        if convergence is None or not self.is_complete:
            return False
        has_enough_draws = options.draws is None and not convergence["needs_more_draws"]
        return has_enough_draws or convergence["draws"] >= options.limit * options.chains

    def _clear(self) -> None:
        """Remove the run's files, and those of its review, which would otherwise be the review of another run."""
        if is_inside(self.path, REVIEW) and (self.path / REVIEW / MANIFEST).exists():
            ResultFolder(self.path / REVIEW)._clear()
        super()._clear()

    # Reading the run.

    def summary(self) -> AssessmentSummary:
        """Return the summary of the fit or run, or raise an `InputError` if the folder holds anything else."""
        summary = super().summary()
        if summary["kind"] == EVALUATION or summary["kind"] == REVIEW:
            what = "an evaluation" if summary["kind"] == EVALUATION else "a review"
            raise Place(str(self.path)).error(f"this folder holds {what}; give one that fit or run has written.")
        return summary

    def contents(self) -> RunContents:
        """Return the summary and all the tables of the fit or run."""
        return Contents(self.summary(), self.tables())

    def release_warnings(self) -> list[str]:
        """Return a warning if this run was made before a correction that bears on its stock, and otherwise none."""
        if not self.is_from_first_release:
            return []
        features = mishandled_by_first_release(self.stock())
        if not features:
            return []
        return [
            f"Release {FIRST_RELEASE} made this run, and its results were wrong for a stock with "
            f"{' or '.join(features)} (see docs/upgrading.md). Run the stock again before relying on anything made "
            "from it."
        ]

    def essentials(self, *others: str) -> dict[str, bytes]:
        """Return the files from which another machine can open this run, and any `others`, by their paths."""
        names = (MANIFEST, SUMMARY, table_file("parameters"), *self._listed_files(MANIFEST, "inputs"), *others)
        return {name: self.file(name).read_bytes() for name in names}

    def posterior_sha256(self) -> str | None:
        """Return the hash of `posterior.nc`, or None if the folder holds the mode alone."""
        try:
            return sha256_of(self.file(POSTERIOR)) if "posterior" in self.summary() else None
        except FileNotFoundError:
            raise damaged_file_error(self.path / POSTERIOR) from None

    def sampling(self) -> Sampling:
        """Return the options with which the run was sampled. The folder must hold more than the mode."""
        identity = self._manifest()["sampling"]
        assert identity is not None
        return Sampling.from_identity(identity)

    def stock(self) -> AnyStock:
        """Return the stock that was fitted, or raise an `InputError` if its copy in `inputs/` has been changed."""
        for name in (*self._listed_files(MANIFEST, "inputs"), *self._table_files_of_stock()):
            refuse_if_outside(self.path, name)
        stock = load_stock(self.path / INPUTS)
        if stock.fingerprint != self._manifest().get("stock"):
            text = "these inputs have been changed since the run; undo that, or run them into a new folder."
            raise Place(str(self.path / INPUTS)).error(text)
        return stock

    def _table_files_of_stock(self) -> list[str]:
        """Return the files that the stored stock file names. It is read only as far as is needed to find them."""
        path = self.file(f"{INPUTS}/{STOCK_FILE}")
        tables = parse_toml(read_bytes(path), path.name, STOCK_FORMAT).document.get("tables")
        if not isinstance(tables, dict):
            return []
        names = []
        for entry in tables.values():
            file = entry.get("file") if isinstance(entry, dict) else entry
            if isinstance(file, str):
                names.append((PureWindowsPath(INPUTS) / file).as_posix())  # Either kind of slash divides a path.
        return names


def named_runs(runs: Sequence[PathLike]) -> dict[str, RunFolder]:
    """Return the folder of each run, labelled by the shortest end of its path that tells it from the others."""
    paths = [Path(run).resolve() for run in runs]
    longest = max((len(path.parts) for path in paths), default=1)
    for length in range(1, longest + 1):
        labels = [Path(*path.parts[-length:]).as_posix() for path in paths]
        if len(set(labels)) == len(labels):
            return {label: RunFolder(run) for label, run in zip(labels, runs, strict=True)}
    raise InputError("the same run is named twice; name each once.")
