"""The length model of one stock: its dynamics, joined to the likelihood of each of its data sets."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign, dynamics_data
from lobster_assess.models.length.dynamics.history import History, stock_history
from lobster_assess.models.length.likelihoods import catches
from lobster_assess.models.length.likelihoods.catches import CatchData
from lobster_assess.models.length.likelihoods.indices import IndexData, IndexFit, IndexLikelihood
from lobster_assess.models.length.likelihoods.length_samples import LengthData
from lobster_assess.models.length.likelihoods.lengths import LengthFit, LengthLikelihood
from lobster_assess.models.length.likelihoods.tag_counts import TAG_COUNTS, TagCountData, TagCountLikelihood
from lobster_assess.models.length.likelihoods.tag_increments import TagData, tag_likelihoods
from lobster_assess.models.length.outputs.curves import biology_curves
from lobster_assess.models.length.outputs.status import stock_status
from lobster_assess.models.length.processes.growth_curves import Grown
from lobster_assess.models.protocol import CATCH_PENALTY, ModelOutputs, Quadratic, Terms, Values
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import TAGS
from lobster_assess.stock.structure.structure import StructuredStock


class LengthModelData(NamedTuple):
    """All the arrays that the compiled model takes as arguments. Observations are by the name of their data set."""

    dynamics: DynamicsData
    catches: dict[str, CatchData]
    indices: dict[str, IndexData]
    tags: dict[str, TagData]  # These are all one data set, in groups that grow alike.
    tag_counts: TagCountData | None
    lengths: dict[str, LengthData]


class Predictions(NamedTuple):
    """What the model expects of each of those observations."""

    log_catches: dict[str, Array]
    indices: dict[str, IndexFit]
    tags: dict[str, Grown]
    tag_shares: Array | None
    lengths: dict[str, LengthFit]


class LengthModel:
    """The length model of one stock.

    Parameters
    ----------
    stock
        Its structure, parameters and observations.
    merges_identical_tags
        Whether identical tag records count as one. Without that, the data keep their shape whatever sizes the tags
        were recaptured at, as those of simulated stocks must.
    """

    proxy = None
    ridge = ()

    def __init__(self, stock: StructuredStock, merges_identical_tags: bool = True) -> None:
        self.stock = stock
        self.structure = stock.structure
        self.parameters = stock.parameters
        self.merges_identical_tags = merges_identical_tags
        tables = stock.tables
        structure = self.structure
        self.design = ModelDesign(structure, observes_next_year=_observes_next_year(stock))

        self.catches = catches.catch_likelihoods(self.design)
        self.indices = {
            name: IndexLikelihood(series, tables["indices"][tables["indices"].series == name], self.design)
            for name, series in structure.indices.items()
        }
        self.tags = tag_likelihoods(tables.get("tags"), structure)
        self.tag_counts = TagCountLikelihood(tables[TAG_COUNTS], self.design) if TAG_COUNTS in tables else None
        estimates_scale = stock.has_free(structure.scale_parameter or "")
        self.lengths = {
            name: LengthLikelihood(length_set, tables["length_frequencies"], self.design, estimates_scale)
            for name, length_set in structure.length_sets.items()
        }

        self.quadratic_parameters: Mapping[str, str] = _quadratic_catchabilities(self.indices)
        self.data = LengthModelData(
            dynamics=dynamics_data(self.design, stock.has_free(RECRUITMENT_DEVIATIONS)),
            catches={name: likelihood.data() for name, likelihood in self.catches.items()},
            indices={name: likelihood.data() for name, likelihood in self.indices.items()},
            tags={name: group.records(group.rows, merges_identical_tags).data for name, group in self.tags.items()},
            tag_counts=None if self.tag_counts is None else self.tag_counts.data(),
            lengths={name: likelihood.data() for name, likelihood in self.lengths.items()},
        )

    def other_starts(self) -> tuple[Values, ...]:
        """Return no other places from which to look for the mode."""
        return ()

    def history(self, values: Values, data: LengthModelData) -> History:
        """Return the stock in every fitted period."""
        return stock_history(values, data.dynamics, self.design)

    def predict(self, history: History, values: Values, data: LengthModelData) -> Predictions:
        """Return the prediction of every observation."""
        dynamics = data.dynamics
        lengths = {}
        for name, likelihood in self.lengths.items():
            animals = likelihood.animals_sampled(history, data.lengths[name], dynamics)
            lengths[name] = likelihood.predict(animals, data.lengths[name], values)
        return Predictions(
            log_catches={
                name: self.catches[name].predict(history, rows, dynamics) for name, rows in data.catches.items()
            },
            indices={
                name: self.indices[name].predict(history, rows, values, dynamics) for name, rows in data.indices.items()
            },
            tags={name: self.tags[name].predict(records, values) for name, records in data.tags.items()},
            tag_shares=None if self.tag_counts is None else self.tag_counts.predict(history, values, dynamics),
            lengths=lengths,
        )

    def terms(self, values: Values, data: LengthModelData) -> Terms:
        """Return the negative log likelihood of each data set, and the penalties."""
        history = self.history(values, data)
        return self._terms(history, self.predict(history, values, data), values, data)

    def outputs(self, values: Values, data: LengthModelData) -> ModelOutputs[Predictions]:
        """Return the stock's status and curves, the fit to the data, and what the indices say of each ln q."""
        history = self.history(values, data)
        predictions = self.predict(history, values, data)
        quantities = stock_status(history, values, data.dynamics, self.design) | biology_curves(
            values, data.dynamics, self.design
        )
        return ModelOutputs(quantities, predictions, self._terms(history, predictions, values, data).quadratics)

    def with_selectivity_held(self, data: LengthModelData, year: int, in_history: bool) -> LengthModelData:
        """Return the data with vulnerable biomass measured as if no new selectivity had appeared after `year`.

        With `in_history`, the stock is also fished in that way. A retrospective analysis needs both.
        """
        held = self.design.fleet_tables.with_selectivity_held
        dynamics = data.dynamics._replace(reference_regimes=held(data.dynamics.reference_regimes, year))
        if in_history:
            dynamics = dynamics._replace(regimes=held(dynamics.regimes, year))
        return data._replace(dynamics=dynamics)

    def _terms(self, history: History, predictions: Predictions, values: Values, data: LengthModelData) -> Terms:
        """Return the terms of the objective, from the predictions."""
        likelihoods: dict[str, Scalar] = {}
        for name, observed in data.catches.items():
            likelihoods[name] = observed.used @ catches.negative_log_likelihoods(
                observed, predictions.log_catches[name]
            )

        quadratics: dict[str, Quadratic] = {}
        for name, index in self.indices.items():
            rows = data.indices[name]
            if name in self.quadratic_parameters.values():
                likelihoods[name], of_series = index.at_best_catchability(rows, predictions.indices[name])
                quadratics |= of_series
            else:
                ln_q = index.log_catchability(values)
                likelihoods[name] = rows.used @ index.negative_log_likelihoods(rows, predictions.indices[name], ln_q)

        defined = history.defined
        for name, group in self.tags.items():
            by_record = group.negative_log_likelihoods(data.tags[name], predictions.tags[name])
            likelihoods[TAGS] = likelihoods.get(TAGS, 0.0) + data.tags[name].times_counted @ by_record
            defined &= predictions.tags[name].defined
        if self.tag_counts is not None and data.tag_counts is not None and predictions.tag_shares is not None:
            by_sample = self.tag_counts.negative_log_likelihoods(data.tag_counts, predictions.tag_shares)
            likelihoods[TAG_COUNTS] = data.tag_counts.used @ by_sample

        for name, length_set in self.lengths.items():
            by_sample = length_set.negative_log_likelihoods(data.lengths[name], predictions.lengths[name])
            likelihoods[name] = data.lengths[name].used @ by_sample

        is_solved = [fleet.fishing == "solved" for fleet in self.structure.fleets]
        if any(is_solved):
            dynamics = data.dynamics
            excess = dynamics.catch_required[:, None] * dynamics.equation.excess(history.f * np.array(is_solved))
            likelihoods["catch_penalty"] = CATCH_PENALTY * (excess**2).sum()
        return Terms(likelihoods | catches.f_penalties(values, self.structure), quadratics, defined)


def _observes_next_year(stock: StructuredStock) -> bool:
    """Return whether any index or length sample is of the start of the year after the last."""
    structure = stock.structure
    no_rows = pd.DataFrame({"year": [], "series": []})
    of_abundance = [name for name, series in structure.indices.items() if series.recruitment_lag is None]
    indices = stock.tables.get("indices", no_rows)
    years = [
        *indices.year[indices.series.isin(of_abundance)],
        *stock.tables.get("length_frequencies", no_rows).year.unique(),
    ]
    return any(year > structure.last_year for year in years)


def _quadratic_catchabilities(indices: Mapping[str, IndexLikelihood]) -> dict[str, str]:
    """Return each ln q that one series alone uses, with that series. The likelihood is quadratic in it."""
    users = Counter(index.series.catchability for index in indices.values())
    quadratic: dict[str, str] = {}
    for name, index in indices.items():
        if index.series.catchability.startswith("ln_") and users[index.series.catchability] == 1:
            quadratic |= dict.fromkeys(index.catchabilities, name)
    return quadratic
