"""The result folder of a review."""

from collections.abc import Sequence

from lobster_assess._errors import Place
from lobster_assess._files import ELSEWHERE_OR_FORCE, Files
from lobster_assess.runs.folder import SUMMARY, ResultFolder


class ReviewFolder(ResultFolder):
    def claim(self, subject: str, draws: str | None, items: Sequence[str], inputs: Files, force: bool) -> None:
        """A review may grow, or follow its run to more draws. It is refused if that would lose a result.

        `subject` and `draws` are hashes of the stock and of its posterior, and `items` name the results asked for.
        """
        held, place = self._held(force), Place(str(self.path))
        done: dict[str, list[str]] = {"finished_items": [], "files": []}  # These outlast an addition that is stopped.
        if held is not None:
            if held.get("review_of") != subject:
                raise place.error(f"it holds results from other inputs; {ELSEWHERE_OR_FORCE}")
            done = {key: held[key] for key in done}
            if self.finished:
                done = {"finished_items": held["items"], "files": self.summary()["files"]}
            if lost := [item for item in done["finished_items"] if item not in items]:
                raise place.error(
                    f"it holds a review with results that this one lacks ({lost[0]}); {ELSEWHERE_OR_FORCE}"
                )
            if force := (held["draws"], held["items"]) != (draws, list(items)):
                self._remove(SUMMARY)
        self._start({"review_of": subject, "draws": draws, "items": items, **done}, inputs, force)
