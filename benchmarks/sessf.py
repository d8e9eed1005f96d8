"""Each finding of Wayte (2009) beside ours: `python -m benchmarks.sessf`, from the top of the checkout.

Exits 1 if docs/validation.md is wrong about whether one is reproduced.
"""

import sys
from itertools import chain

from tests.support.published import sessf


def main() -> None:
    studies = (sessf.flathead_and_whiting, sessf.roughy, sessf.blue_eye, sessf.blue_eye_regions, sessf.post_assessment)
    wrong = 0
    for claim, ours, holds in chain(
        *(study(sessf.FULL) for study in studies), sessf.post_assessment(sessf.FULL, "flathead")
    ):
        reproduced = claim not in sessf.NOT_REPRODUCED
        wrong += holds != reproduced
        print(f"{'yes' if holds else 'NO '}{' ' if holds == reproduced else '*'} {claim}: {ours.tolist()}", flush=True)
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
