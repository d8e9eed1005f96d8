"""The findings of Wayte (2009, sections 6 to 10), each put to the bundled plans.

The report gives its results as figures, so a finding is a claim in words, and each threshold is our reading of it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from tests.support import published
from tests.support.toy_fishery import simulator_of, with_depletion

TARGET, LIMIT, NEAR = 0.48, 0.2, 0.06
FULL = 100  # Futures, as in the report.
STARTS, SHORT = ("base", "at target", "high"), ("half caught for ten years", "half caught every fourth year")
TIER_1, NEW, OLD, OLD_RULE, OLD_CURVE, UNMATCHED, TRUE_F, LOW_M, HIGH_M, LOW_H = 0, *range(2, 11)


class Finding(NamedTuple):
    claim: str
    ours: np.ndarray
    holds: bool


class Study:
    """Each measure is by scenario and rule, over the years whose limit the rule set."""

    def __init__(self, name, futures, **changes):
        self.plan, self.simulator = simulator_of(AgeOperatingModel, published.plan(f"sessf-{name}", **changes))
        self.scenarios, self.futures = {own.name: own for own in self.plan.settings.scenarios}, futures
        self.paths = cache(self._paths)

    def _paths(self, scenario):
        found = with_depletion(self.simulator, self.plan.rules, self.scenarios[scenario], self.futures)
        return found[..., self.plan.settings.unscored_years :]

    def of(self, series, scenarios):
        return np.array([self.paths(name)[series] for name in scenarios or self.scenarios])

    def median(self, *scenarios):
        """Of depletion, with a last axis of years."""
        return np.median(self.of(4, scenarios), axis=2)

    def final(self, *scenarios):
        return self.median(*scenarios)[..., -1]

    def catch(self, *scenarios):
        return self.of(1, scenarios).mean((2, 3))

    def change(self, *scenarios):
        catch = self.of(1, scenarios)
        return (np.abs(np.diff(catch)) / np.maximum(catch[..., :-1], 1e-9)).clip(max=1).mean((2, 3))

    def risk(self, *scenarios):
        return (self.of(4, scenarios) < LIMIT).any(3).mean(2)


def finding(claim, ours, test):
    return Finding(claim, np.round(ours, 3), bool(np.all(test(np.array(ours)))))


def near(values):
    return np.abs(values - TARGET) < NEAR


def rising(values):
    return np.diff(values) > 0


def years_to_target(median):
    return 1 + (median > TARGET - 0.03).argmax()


def flathead_and_whiting(futures):
    studies = {name: Study(name, futures) for name in ("flathead", "whiting")}
    for name, study in studies.items():
        final, catch, change = study.final("base")[0], study.catch("base")[0], study.change("base")[0]
        short, extra = study.median(*SHORT), int(name == "flathead")
        old_4, historical, recent = 11 + extra, 12 + extra, 13 + extra
        yield finding(f"6, {name}: Tier 1 ends at the target from each start", study.final(*STARTS)[:, TIER_1], near)
        for section, rule in (("6", TIER_1), ("7", NEW)):
            ours = [short[0, rule].max(), *short[:, rule, -1]]
            claim = f"{section}, {name}: half catches for ten years overshoot (peak), and both shortfalls end on target"
            yield finding(claim, ours, lambda x: x[0] > TARGET + NEAR and near(x[1:]).all())
        yield finding(f"7, {name}: the new Tier 3 rebuilds a low stock to the target", final[NEW], near)
        ours = study.final("at target")[0, NEW]
        yield finding(f"7, {name}: it keeps a stock at the target", ours, near)
        high = study.median("high")[0, NEW]
        ours = [high.min(), high[-1]]
        yield finding(
            f"7, {name}: a high stock falls below the target, then rises", ours, lambda x: TARGET > x[0] < x[1]
        )
        yield finding(f"7, {name}: the true F reaches the target", final[TRUE_F], near)
        ours = final[[HIGH_M, NEW, LOW_M]]
        yield finding(f"7, {name}: depletion with M too high, right and too low", ours, lambda x: np.diff(x) > 0.03)
        ours = np.abs(final[[LOW_H, LOW_M]] - final[NEW])
        yield finding(f"7, {name}: a low steepness moves the end less than a low M", ours, lambda x: 2 * x[0] < x[1])
        ours = [study.final(*STARTS)[:, old_4], study.median(*STARTS)[:, old_4, 0]]
        claim = f"9, {name}: the old Tier 4 has no target: its ends differ as its starts do"
        yield finding(claim, ours, lambda x: np.ptp(x[0]) > 0.7 * np.ptp(x[1]))
        ours = final[[historical, recent]]
        yield finding(
            f"9, {name}: a recent target catch overshoots more than a historical one",
            ours,
            lambda x: x[1] > max(x[0], 0.58),
        )
        ours = study.final(*STARTS)[1:, historical]
        yield finding(
            f"9, {name}: a high reference period holds the stock above 48%", ours, lambda x: x > TARGET + NEAR
        )
        if name == "flathead":
            yield finding(
                "7, flathead: years for the new Tier 3 to rebuild, about 10",
                years_to_target(study.median("base")[0, NEW]),
                lambda x: 6 <= x <= 14,
            )
            yield finding(
                "7, flathead: the original procedure does not settle at the target", final[OLD], lambda x: ~near(x)
            )
            ours = study.median("base")[0, OLD, [-6, -1]]
            yield finding(
                "7, flathead: under it the stock recovers late, once catches are very low", ours, lambda x: x[1] > LIMIT
            )
            ours = [final[OLD_RULE], catch[OLD_RULE] / catch[NEW]]
            yield finding(
                "7, flathead: the old rule alone depletes the stock, at a higher catch",
                ours,
                lambda x: x[0] < 0.32 and x[1] > 1,
            )
            for what, rule in (("plain catch curves", OLD_CURVE), ("a four-year catch", UNMATCHED)):
                ours = [final[rule], catch[rule] / catch[NEW], change[rule] / change[NEW]]
                claim = f"7, flathead: with {what} it misses the target, at a lower and more variable catch"
                yield finding(claim, ours, lambda x: not near(x[0]) and x[1] < 1 < x[2])
            yield finding(
                "9, flathead: the historical form rebuilds a low stock to the target", final[historical], near
            )
        else:
            ours = np.ptp(study.paths("base")[2, OLD])
            yield finding(
                "7, whiting: plain catch curves cannot be used, so the limit never moves", ours, lambda x: x == 0
            )
            ours = [final[OLD_RULE], catch[OLD_RULE] / catch[NEW]]
            yield finding(
                "7, whiting: the old rule ends above the target, at a lower catch",
                ours,
                lambda x: x[0] > TARGET and x[1] < 0.95,
            )
            ours = final[NEW] - final[UNMATCHED]
            yield finding("7, whiting: a four-year catch is only a little worse", ours, lambda x: abs(x) < NEAR)
            ours = final[[14, historical]]
            yield finding(
                "9, whiting: a later reference period ends nearer the target",
                ours,
                lambda x: abs(x[0] - TARGET) < x[1] - TARGET,
            )
            yield finding("9, whiting: and it ends at the target", final[14], near)
    ours = [years_to_target(studies[name].median("base")[0, TIER_1]) for name in ("whiting", "flathead")]
    yield finding("6: years for Tier 1 to rebuild whiting, and longer for flathead", ours, rising)


def roughy(futures):
    study = Study("roughy", futures)
    low = study.median("base")[0, TIER_1]
    yield finding("6, roughy: Tier 1 ends at the target from each start", study.final()[:, TIER_1], near)
    yield finding(
        "6, roughy: years to rebuild, almost 70", 1 + np.flatnonzero(low < TARGET - 0.03)[-1], lambda x: 50 <= x <= 85
    )
    yield finding(
        "6, roughy: the recovery stalls after 2030: yearly gain before and after",
        np.diff(low[[10, 20, 40]]) / [10, 20],
        lambda x: x[1] < x[0] / 3,
    )


def blue_eye(futures):
    study = Study("blue-eye", futures)
    final, risk = study.final(), study.risk()
    old, half_m, curve, best, tier_1 = 0, 3, 4, 5, 6
    if futures >= FULL:  # Several scenarios end close to the limit, so on a few futures this count is chance.
        share = (final[:, old] < LIMIT).mean()
        yield finding("8: the old rule leaves most scenarios below the limit", share, lambda x: x > 0.5)
    yield finding("8: the new rule ends higher, over all scenarios", final[:, [old, best]].mean(0), rising)
    yield finding("8: at a lower catch", study.catch()[:, [best, old]].mean(0), rising)
    yield finding(
        "8: the equilibrium estimator ends higher than Chapman-Robson", final[:, [curve, best]].mean(0), rising
    )
    yield finding("8: F40 ends higher than M / 2", final[:, [half_m, best]].mean(0), rising)
    ours = [final[:, best].mean() - final[:, curve].mean(), final[:, curve].mean() - final[:, old].mean()]
    yield finding("8: the estimator matters more than the rule", ours, lambda x: x[0] > x[1])
    yield finding("8: Tier 3 is less safe than Tier 1 in the base case", risk[0, [tier_1, best]], rising)
    ours = Study("blue-eye", FULL).final("base")[0, best]  # One scenario's median is chance on a few futures.
    yield finding("8: the new rule with F40 manages the base case", ours, lambda x: x > LIMIT)
    yield finding("8: depletion with M too high, right and too low", final[[19, 0, 18], best], rising)
    yield finding("8: a stock that starts lower ends higher", final[[2, 0, 1], best], rising)
    yield finding("8: a dome ends higher", final[[0, 15], best], rising)
    yield finding(
        "8: steepness 0.2 ends lower than 1, under M / 2",
        [final[9:12, half_m].mean(), final[12:15, half_m].mean()],
        rising,
    )
    limits = study.paths("base")[2, best]
    ours = np.median(limits.min(1) / limits.max(1))
    yield finding("8: the limit ratchets to near closure: its lowest over its highest", ours, lambda x: x < 0.05)


def blue_eye_regions(futures):
    study = Study("blue-eye-regions", futures)
    final = study.final()
    pooled, weighted, highest = range(3)
    yield finding(
        "8, regions: the highest F ends highest", final[:, [weighted, pooled, highest]].mean(0), lambda x: x[2] > x[:2]
    )
    ours = np.abs(np.delete(final[:, pooled] - final[:, weighted], 7)).mean()
    yield finding("8, regions: pooling and weighting are alike", ours, lambda x: x < NEAR)
    yield finding(
        "8, regions: but if only the young move, weighting ends below the limit",
        final[7, [weighted, pooled]],
        lambda x: x[0] < LIMIT < x[1],
    )
    yield finding("8, regions: a dome in none, one and both", final[[1, 10, 9], pooled], rising)
    yield finding(
        "8, regions: limited and intermediate mixing end lower than full",
        final[[4, 1, 0], pooled],
        lambda x: x[:2] < x[2] - 0.03,
    )
    yield finding("8, regions: M / 2 and F40 differ little", final[:, [3, pooled]].mean(0), lambda x: np.ptp(x) < NEAR)


def post_assessment(futures, name="whiting"):
    study = Study("post-assessment", futures, age=published.plan(f"sessf-{name}")["age"])
    final, catch, change = (own[0, :9].reshape(3, 3) for own in (study.final(), study.catch(), study.change()))
    yield finding(
        f"10, {name}: the largest effect on the end, under Tiers 1, 3 and 4", np.ptp(final, axis=1), lambda x: x < 0.03
    )
    yield finding(f"10, {name}: and on catch, as a share", np.ptp(catch, axis=1) / catch[:, 0], lambda x: x < 0.03)
    yield finding(f"10, {name}: yearly change with none, rule 2 and rule 1", change[:, [0, 2, 1]], rising)
    if name == "whiting":
        lowest, catch = study.of(4, ["base"])[0].min(2).mean(1), study.catch()[0]
        yield finding(
            "10, whiting: lowest depletion if rule 1 acts only up, both ways and only down", lowest[[9, 4, 10]], rising
        )
        yield finding("10, whiting: catch if it acts only down, both ways and only up", catch[[10, 4, 9]], rising)
        yield finding("10, whiting: with no limits, rule 1 is a little less safe than rule 2", lowest[[14, 15]], rising)
        ours = study.risk()[0, [4, 14]]
        yield finding("10, whiting: and its risk is 30% more than with them", ours, lambda x: x[1] > 1.2 * x[0])


# The findings that docs/validation.md marks as not reproduced.
NOT_REPRODUCED = {
    "7, flathead: half catches for ten years overshoot (peak), and both shortfalls end on target": flathead_and_whiting,
    "7, whiting: half catches for ten years overshoot (peak), and both shortfalls end on target": flathead_and_whiting,
    "7, flathead: under it the stock recovers late, once catches are very low": flathead_and_whiting,
    "8: the estimator matters more than the rule": blue_eye,
    "8: the new rule with F40 manages the base case": blue_eye,
    "8, regions: limited and intermediate mixing end lower than full": blue_eye_regions,
    "9, whiting: and it ends at the target": flathead_and_whiting,
    "10, whiting: and its risk is 30% more than with them": post_assessment,
}
