"""The length model of one stock."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from lobster_assess.models.length.data import Data, prepare
from lobster_assess.models.length.growth import Grown
from lobster_assess.models.length.history import Path, history
from lobster_assess.models.length.likelihoods import indices, lengths, tags
from lobster_assess.models.length.likelihoods.indices import IndexFit
from lobster_assess.models.length.likelihoods.lengths import LengthFit
from lobster_assess.models.length.observations import SampleDesign, sample_designs
from lobster_assess.models.length.outputs import curves, status
from lobster_assess.models.protocol import CATCH_PENALTY, ModelOutputs, Terms, Values
from lobster_assess.stock.length.stock import LengthStock


class Predictions(NamedTuple):
    indices: dict[str, IndexFit]
    tags: dict[str, Grown]
    lengths: LengthFit | None


class LengthModel:
    proxy, ridge = None, ()

    def __init__(self, stock: LengthStock, tags_together: bool = True) -> None:
        """Without `tags_together`, the data keep their shape whatever sizes the tags were recaptured at."""
        self.stock, self.tags_together = stock, tags_together
        self.settings = stock.settings
        self.parameters = stock.parameters
        self.data = prepare(stock, tags_together)
        self.quadratic_parameters: Mapping[str, str] = {f"ln_q_{series}": series for series in self.settings.indices}

    @cached_property
    def sample_designs(self) -> list[SampleDesign]:
        return sample_designs(self.stock)

    def other_starts(self) -> tuple[Values, ...]:
        return ()

    def predict(self, path: Path, values: Values, data: Data) -> Predictions:
        return Predictions(
            indices={
                series: indices.predict(series, index, values, path, data)
                for series, index in self.settings.indices.items()
            },
            tags={sex: tags.predict(sex, records, values, self.settings) for sex, records in data.tags.items()},
            lengths=None
            if data.lengths is None
            else lengths.predict(data.lengths, values, path.periods.in_pots, self.settings),
        )

    def terms(self, values: Values, data: Data) -> Terms:
        path = history(values, data, self.settings)
        return self._terms(path, self.predict(path, values, data), values, data)

    def outputs(self, values: Values, data: Data) -> ModelOutputs[Predictions]:
        """The stock's status and curves, the fit to the data, and what the indices say of each ln q."""
        path = history(values, data, self.settings)
        predictions = self.predict(path, values, data)
        described = status(path, values, data, self.settings) | curves(values, data, self.settings)
        return ModelOutputs(described, predictions, self._terms(path, predictions, values, data).quadratics)

    def _terms(self, path: Path, predictions: Predictions, values: Values, data: Data) -> Terms:
        likelihoods, quadratics, defined = {}, {}, path.defined
        for series, fit in predictions.indices.items():
            likelihoods[series], quadratics[f"ln_q_{series}"] = indices.at_best_q(data.indices[series], fit)
        for sex, recaptures in predictions.tags.items():
            likelihoods["tags"] = likelihoods.get("tags", 0) + tags.negative_log_likelihood(
                data.tags[sex], recaptures, self.settings
            )
            defined &= recaptures.defined
        if data.lengths is not None and predictions.lengths is not None:
            likelihoods["length_frequency"] = lengths.negative_log_likelihood(
                data.lengths, predictions.lengths, values, self.settings
            )
        excess = data.catch_required[:, None] * data.removals.excess(path.periods.f)
        likelihoods["catch_penalty"] = CATCH_PENALTY * (excess**2).sum()
        return Terms(likelihoods, quadratics, defined)
