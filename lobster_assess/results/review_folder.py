"""The result folder of a review."""

from typing import NamedTuple, cast

from lobster_assess.io.safe_writing import Files
from lobster_assess.results.folder import Manifest, ResultFolder
from lobster_assess.results.summaries.review import ReviewSummary


class Request(NamedTuple):
    """What a review is of, and what it asks for. Its summary records this as `inputs`."""

    fingerprint: str  # Of the stock, or of a table of draws.
    posterior_sha256: str | None
    items: list[str]


class ReviewFolder(ResultFolder):
    def claim(self, request: Request, inputs: Files, force: bool) -> None:
        """A review may grow, or follow its run to more draws. It is refused if that would lose a result."""

        def conflict(held: Manifest) -> str | None:
            if held.get("review_of") != request.fingerprint:
                return "results from other inputs"
            done = self.summary()["inputs"]["items"] if self.finished else []
            lost = [item for item in done if item not in request.items]
            return f"a review with results that this one lacks ({lost[0]})" if lost else None

        self._start({"review_of": request.fingerprint}, inputs, self._held(force, conflict))

    def summary(self) -> ReviewSummary:
        return cast(ReviewSummary, super().summary())

    def is_done(self, request: Request) -> bool:
        return self.whole and self.summary()["inputs"] == request._asdict()
