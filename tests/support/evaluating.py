"""Short ways to ask the compiled model one thing."""

from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import likelihoods_at


def evaluate(model, values):
    """The likelihoods, the outputs and the history."""

    def everything(values, data):
        likelihoods = likelihoods_at(model, model.terms(values, data), values)
        return likelihoods, model.outputs(values, data)[0], model.history(values, data)

    return compiled(everything)(values, model.data)
