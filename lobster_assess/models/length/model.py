"""The length model of one stock, as inference sees it."""

from collections.abc import Mapping

from lobster_assess.models.length.biology import growth_of
from lobster_assess.models.length.data import Data, prepare
from lobster_assess.models.length.history import history
from lobster_assess.models.length.likelihoods import indices, lengths, tags
from lobster_assess.models.length.mortality import shortfall
from lobster_assess.models.protocol import Terms, Values
from lobster_assess.stock.stock import Stock

CATCH_PENALTY = 10_000.0  # On the squared share of a catch not taken: a shortfall of 1% costs 1.


class LengthModel:
    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.settings = stock.settings
        self.parameters = stock.parameters
        self.data = prepare(stock)
        self.quadratic_parameters: Mapping[str, str] = {f"ln_q_{series}": series for series in self.settings.indices}

    def terms(self, values: Values, data: Data) -> Terms:
        path = history(values, data, self.settings)
        likelihoods, quadratics, defined = {}, {}, path.defined
        for series, index in self.settings.indices.items():
            fit = indices.predict(series, index.kind, values, path, data)
            likelihoods[series], quadratics[f"ln_q_{series}"] = indices.negative_log_likelihood(
                data.indices[series].log_value, fit
            )
        for sex, records in data.tags.items():
            recaptures = tags.predict(records, growth_of(sex, values, self.settings), values)
            likelihoods["tags"] = likelihoods.get("tags", 0.0) + tags.negative_log_likelihood(records, recaptures)
            defined &= recaptures.defined
        if data.lengths is not None:
            samples = lengths.predict(data.lengths, values, path)
            likelihoods["length_frequency"] = lengths.negative_log_likelihood(data.lengths, samples)
        likelihoods["catch_penalty"] = CATCH_PENALTY * (shortfall(path.periods.f, data.max_fishing_mortality) ** 2).sum()
        return Terms(likelihoods, quadratics, defined)
