"""Short ways to ask the compiled model one thing."""

from lobster_assess.models.length.history import history

from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import likelihoods_at


def evaluate(model, values):
    """The likelihoods, the outputs and the path."""

    def everything(values, data):
        likelihoods = likelihoods_at(model, model.terms(values, data), values)
        return likelihoods, model.outputs(values, data)[0], history(values, data, model.settings)

    return compiled(everything)(values, model.data)
