"""The stated findings of Wayte (2009). Blue-eye's studies have fewer futures than in `benchmarks/sessf.py`."""

from functools import cache

import pytest

from tests.support.published import sessf

pytestmark = [pytest.mark.slow, pytest.mark.study]
FUTURES = {
    sessf.flathead_and_whiting: sessf.FULL,
    sessf.roughy: sessf.FULL,
    sessf.blue_eye: 5,
    sessf.blue_eye_regions: 7,
    sessf.post_assessment: sessf.FULL,
}


@cache
def findings_of(study):
    return {finding.claim: finding for finding in study(FUTURES[study])}


@pytest.mark.parametrize("study", FUTURES)
def test_the_findings_that_we_reproduce(study):
    claimed = [finding for claim, finding in findings_of(study).items() if claim not in sessf.NOT_REPRODUCED]
    assert len(claimed) >= 3
    assert [finding for finding in claimed if not finding.holds] == []


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="docs/validation.md lists it as not reproduced")
@pytest.mark.parametrize("claim", sessf.NOT_REPRODUCED)
def test_a_finding_that_we_do_not_reproduce(claim):
    assert findings_of(sessf.NOT_REPRODUCED[claim])[claim].holds
