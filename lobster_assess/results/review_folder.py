"""The result folder of a review."""

from functools import partial
from typing import NamedTuple, cast

from lobster_assess.io.safe_writing import Files
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.manifest import Manifest
from lobster_assess.results.summaries.review import ReviewInputs, ReviewSummary


class ReviewRequest(NamedTuple):
    """What a review is of, and what it asks for."""

    fingerprint: str  # The fingerprint of the stock, or the hash of a table of draws.
    posterior_sha256: str | None  # The hash of the run's `posterior.nc`, if there is one.
    items: list[str]  # Each check, trial and profile that is asked for.

    def as_inputs(self) -> ReviewInputs:
        """Return the request as the review's summary records it, under `inputs`."""
        return {"fingerprint": self.fingerprint, "posterior_sha256": self.posterior_sha256, "items": self.items}


class ReviewFolder(ResultFolder):
    """The folder that `review` writes."""

    def claim(self, request: ReviewRequest, inputs: Files, force: bool) -> None:
        """Take the folder for a review, keeping any work on the same stock.

        A review may grow, or follow its run to more draws. It is refused if that would lose a result.

        Parameters
        ----------
        request
            What is to be reviewed, and how.
        inputs
            The review file and the files that it names, to copy to `inputs/`.
        force
            Whether to replace other results, or finished ones. Without it, other results raise an `InputError`.
        """
        earlier = self._resume_or_clear(force, partial(self._find_conflict, request))
        self._start({"review_of": request.fingerprint}, inputs, earlier)

    def _find_conflict(self, request: ReviewRequest, earlier: Manifest) -> str | None:
        """Return what the folder holds, if this review cannot carry on from it."""
        if earlier.get("review_of") != request.fingerprint:
            return "results from other inputs"
        if self.finished:
            for item in self.summary()["inputs"]["items"]:
                if item not in request.items:
                    return f"a review with results that this one lacks ({item})"
        return None

    def is_done(self, request: ReviewRequest) -> bool:
        """Return whether the folder holds the complete results of exactly this request."""
        return self.is_complete and self.summary()["inputs"] == request.as_inputs()

    def summary(self) -> ReviewSummary:
        """Return the summary of a folder that has been claimed, and so is known to hold a review."""
        return cast(ReviewSummary, super().summary())
