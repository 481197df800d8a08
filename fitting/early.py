"""The models that steer the search, in the order in which it needs them."""

import numpy as np

from deblur.restore.arrays import kernels
from deblur.restore.estimate.selection import PIXEL_VARIANCE, DirectionFeatures, PictureFeatures
from deblur.restore.measure import DIRECTIONS, MarkFeatures
from fitting.learning import learn, logistic, ranking, squares

_SUSPECTS = 100_000
_MILD = 4  # pixels of spread
_SMOOTH = "soft", "smooth", "resampled", "tremor", "defocus"
_MOST_AT_STAKE = 4  # dB
_CLEANER = 1.3  # a blur that was added to a finished picture is exact, and has more to lose


def marks(pictures):
    rows, truths, stakes = map(np.concatenate, zip(*pictures, strict=True))
    # Most suspects matter little, so they are drawn by their stakes.
    some = np.random.default_rng(0).choice(len(rows), _SUSPECTS, p=stakes / stakes.sum())
    features = list(map(MarkFeatures._make, rows[some]))
    return learn(features, logistic(truths[some]), ridge=5, trees=700, rate=4)


def width(looks):
    """Each look is a label and a `Sharpness`. Soft ones would make a night's streaks seem short."""
    looks = [(label, seen) for label, seen in looks if label.group == "blurred"]
    spreads = [kernels.spread(label.kernel) * seen.zoom for label, seen in looks]
    features = [PictureFeatures.of(seen) for _, seen in looks]
    return learn(features, squares(np.log(spreads), 0.3), ridge=5, trees=120, rate=0.1)


def oval(looks):
    """Fitted on mild blurs alone. No Gaussian is like a long shake, so it need not be as wide."""
    features, variances = [], []
    for label, seen in looks:
        if label.blur in _SMOOTH and kernels.spread(label.kernel) * seen.zoom < _MILD:
            variances += [variances_of(kernels.covariance(label.kernel) * seen.zoom**2)]
            features += DirectionFeatures.of_all(seen)
    return learn(features, squares(np.log(variances).ravel() / 2, 0.15), ridge=3)


def variances_of(covariance):
    """Along each of DIRECTIONS. They include a pixel's own, so that none is zero."""
    units = DIRECTIONS / np.hypot(*DIRECTIONS.T)[:, None]
    return ((units @ covariance) * units).sum(1) + PIXEL_VARIANCE


def softness(looks):
    looks = [(label, seen) for label, seen in looks if label.spread is not None]
    widths = [width_for(label.spread) for label, _ in looks]
    features = [PictureFeatures.of(seen) for _, seen in looks]
    return learn(features, squares(np.log(widths), 0.3), ridge=5, trees=400, rate=0.15)


def width_for(spread):
    """About 1 for a sharp picture. A disk is 2.8 spreads wide, and a line 3.5 long."""
    return np.hypot(1, 3.2 * spread)


def first_look(looks):
    truths = np.array([label.group == "blurred" for label, _ in looks])
    features = [PictureFeatures.of(seen) for _, seen in looks]
    return learn(features, logistic(truths), ridge=5, trees=300, rate=0.6)


def score(contests):
    numbers = np.repeat(np.arange(len(contests)), [len(each.merits) for each in contests])
    loss = ranking(numbers, np.concatenate([each.merits for each in contests]), 0.1)
    features = [one for each in contests for one in each.features]
    return learn(features, loss, ridge=1, trees=300, rate=1.5)


def response(cases):
    return _by_stakes(one for each in cases for one in each.alone)


def own_response(cases):
    return _by_stakes(each.rivals for each in cases)


def _by_stakes(trials):
    features, leads = zip(*trials, strict=True)
    stakes = np.abs(leads).clip(0, _MOST_AT_STAKE) * np.where(np.less(leads, 0), _CLEANER, 1)
    return learn(features, logistic(np.greater(leads, 0), stakes), ridge=8)


def regions(found):
    features, truths = zip(*filter(None, found), strict=True)
    return learn(features, logistic(np.array(truths)), ridge=1)
