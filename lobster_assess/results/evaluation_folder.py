"""The result folder of a management strategy evaluation."""

from functools import partial

from lobster_assess.io.errors import Place
from lobster_assess.io.safe_writing import Files
from lobster_assess.results.corrections import FIRST_RELEASE
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import EVALUATION
from lobster_assess.results.manifest import Manifest
from lobster_assess.results.summaries.evaluation import EvaluationSummary


class EvaluationFolder(ResultFolder):
    """The folder that `evaluate` writes."""

    def claim(self, identity: Manifest, inputs: Files, force: bool) -> None:
        """Take the folder for an evaluation, keeping any work on the same one.

        Parameters
        ----------
        identity
            What decides the results: the manifest's `plan`, `run`, `seed` and `precision`.
        inputs
            The plan and the files that it names, to copy to `inputs/`.
        force
            Whether to replace other results, or finished ones. Without it, other results raise an `InputError`.
        """
        earlier = self._resume_or_clear(force, partial(self._find_conflict, identity))
        self._start(identity, inputs, earlier)

    def _find_conflict(self, identity: Manifest, earlier: Manifest) -> str | None:
        """Return what the folder holds, if an evaluation with this identity cannot carry on from it."""
        if "plan" not in earlier:
            return "results from other inputs"
        earlier_values = dict(earlier)
        for key, value in identity.items():
            if earlier_values[key] != value:
                return f"an evaluation with another {key}"
        if self.is_from_first_release and not self.is_complete:
            return f"an unfinished evaluation from release {FIRST_RELEASE}, whose closed loop has been corrected"
        return None

    def summary(self) -> EvaluationSummary:
        """Return the evaluation's summary, or raise an `InputError` if the folder holds anything else."""
        summary = super().summary()
        if summary["kind"] != EVALUATION:
            raise Place(str(self.path)).error("this folder holds no evaluation; give one that evaluate has written.")
        return summary
