"""Ways to turn a yearly value into one number for a whole future, such as its mean or its lowest.

Each keeps a few running totals as the years go by, so that the closed loop need store no series.
"""

from abc import ABC, abstractmethod
from typing import TypeAlias

import jax.numpy as jnp

from lobster_assess.compute.arrays import TINY, Flag, Scalar, WholeNumber

Totals: TypeAlias = dict[str, Scalar]


def relative_change(value: Scalar, previous: Scalar) -> Scalar:
    """Return |value - previous| / previous. A rise from 0 counts as 1."""
    change = jnp.abs(value - previous)
    return jnp.where(previous > 0, change / jnp.maximum(previous, TINY), change > 0)


class Accumulator(ABC):
    """A summary of a yearly value, worked out one year at a time."""

    first_year = 0  # The first scored year that it takes in, counted from 0.

    @abstractmethod
    def start(self) -> Totals:
        """Return the running totals before any year."""

    @abstractmethod
    def add(self, totals: Totals, value: Scalar) -> Totals:
        """Return the running totals with one more year's value."""

    @abstractmethod
    def result(self, totals: Totals, years: int) -> Scalar:
        """Return the summary, given the final totals and the number of scored years."""

    def after_year(self, totals: Totals, value: Scalar | Flag, scored_year: WholeNumber) -> Totals:
        """Return the totals with the value added, if this year counts. `scored_year` is negative before scoring."""
        added = self.add(totals, jnp.asarray(value, float))
        counts = scored_year >= self.first_year
        return {name: jnp.where(counts, added[name], totals[name]) for name in totals}


class Sum(Accumulator):
    """The sum over the years."""

    def start(self) -> Totals:
        return {"sum": 0.0}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"sum": totals["sum"] + value}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["sum"]


class Mean(Sum):
    """The mean over the years."""

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["sum"] / (years - self.first_year)


class MeanAfterFirstYear(Mean):
    """The mean over all years but the first, for a value that compares a year with the one before."""

    first_year = 1


class MeanOfFirstYears(Accumulator):
    """The mean over the first `count` years, or over all of them if there are fewer."""

    def __init__(self, count: int) -> None:
        self._count = count

    def start(self) -> Totals:
        return {"sum": 0.0, "years": 0.0}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        is_early = totals["years"] < self._count
        return {"sum": totals["sum"] + value * is_early, "years": jnp.minimum(totals["years"] + 1, self._count)}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["sum"] / totals["years"]


class CoefficientOfVariation(Accumulator):
    """The sample standard deviation over the mean: sqrt((n sum(x^2) - sum(x)^2) n / (n - 1)) / sum(x)."""

    def start(self) -> Totals:
        return {"sum": 0.0, "sum_of_squares": 0.0}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"sum": totals["sum"] + value, "sum_of_squares": totals["sum_of_squares"] + value**2}

    def result(self, totals: Totals, years: int) -> Scalar:
        spread = jnp.maximum(years * totals["sum_of_squares"] - totals["sum"] ** 2, 0)
        return jnp.sqrt(spread * years / (years - 1)) / jnp.maximum(totals["sum"], TINY)


class MeanRelativeChange(Accumulator):
    """The mean of `relative_change` from each year to the next, for a value that is never negative."""

    def start(self) -> Totals:
        return {"sum": 0.0, "previous": -1.0}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        has_previous = totals["previous"] >= 0
        return {"sum": totals["sum"] + has_previous * relative_change(value, totals["previous"]), "previous": value}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["sum"] / (years - 1)


class Lowest(Accumulator):
    """The lowest value of any year."""

    def start(self) -> Totals:
        return {"lowest": jnp.inf}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"lowest": jnp.minimum(totals["lowest"], value)}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["lowest"]


class Highest(Accumulator):
    """The highest value of any year. For a condition, it is 1 if the condition ever held."""

    def start(self) -> Totals:
        return {"highest": -jnp.inf}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"highest": jnp.maximum(totals["highest"], value)}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["highest"]


class HighestLessLowest(Accumulator):
    """The highest value of any year, less the lowest."""

    def start(self) -> Totals:
        return {"lowest": jnp.inf, "highest": -jnp.inf}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"lowest": jnp.minimum(totals["lowest"], value), "highest": jnp.maximum(totals["highest"], value)}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["highest"] - totals["lowest"]


class Last(Accumulator):
    """The value of the last year."""

    def start(self) -> Totals:
        return {"last": 0.0}

    def add(self, totals: Totals, value: Scalar) -> Totals:
        return {"last": value}

    def result(self, totals: Totals, years: int) -> Scalar:
        return totals["last"]
