"""The result folder of an evaluation of rules."""

from collections.abc import Mapping
from typing import Any

from lobster_assess.io.errors import Place
from lobster_assess.io.safe_writing import Files
from lobster_assess.results.corrections import FIRST_RELEASE
from lobster_assess.results.folder import Manifest, ResultFolder
from lobster_assess.results.layout import EVALUATION
from lobster_assess.results.summaries.evaluation import EvaluationSummary


class EvaluationFolder(ResultFolder):
    def claim(self, identity: Mapping[str, Any], inputs: Files, force: bool) -> None:
        def conflict(held: Manifest) -> str | None:
            if "plan" not in held:
                return "results from other inputs"
            if other := next((key for key in identity if held[key] != identity[key]), None):
                return f"an evaluation with another {other}"
            if self.is_from_first_release and not self.whole:
                return f"an unfinished evaluation from release {FIRST_RELEASE}, whose closed loop has been corrected"
            return None

        self._start(identity, inputs, self._held(force, conflict))

    def summary(self) -> EvaluationSummary:
        summary = super().summary()
        if summary["kind"] != EVALUATION:
            raise Place(str(self.path)).error("this folder holds no evaluation; give one that evaluate has written.")
        return summary
