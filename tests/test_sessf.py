"""The stated findings of Wayte (2009), on fewer futures than `benchmarks/sessf.py` uses."""

import pytest

from tests.support.published import sessf


@pytest.mark.slow
@pytest.mark.study
@pytest.mark.parametrize(
    ("study", "futures"),
    [
        (sessf.flathead_and_whiting, 30),
        (sessf.roughy, 100),
        (sessf.blue_eye, 5),
        (sessf.blue_eye_regions, 7),
        (sessf.post_assessment, 60),
    ],
)
def test_the_findings_that_we_reproduce(study, futures):
    claimed = [finding for finding in study(futures) if finding.reproduced]
    assert len(claimed) >= 3
    assert [finding for finding in claimed if not finding.holds] == []
