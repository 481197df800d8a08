"""Random draws that the parts of the simulation share."""


def between(rng, least, most):
    """Uniform in the logarithm."""
    return float(least * (most / least) ** rng.random())


def one_of(rng, weights):
    """A key of `weights`, as often as its value says."""
    total = sum(weights.values())
    return list(weights)[rng.choice(len(weights), p=[each / total for each in weights.values()])]
