"""Every feature's value on one fixed picture. If they change, the models must be fitted again."""

import numpy as np
from scipy import ndimage
from skimage import data

from deblur.restore.fitted import flattened
from deblur.restore.imaging import Mosaic, shapes
from deblur.restore.search.blind import Poses
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.selection import (
    BlurFeatures,
    ChoiceFeatures,
    DirectionFeatures,
    Finalist,
    GainFeatures,
    PictureFeatures,
    Scored,
    Trials,
    Width,
    compared,
    examined,
)
from deblur.restore.search.varying import RegionFeatures
from deblur.restore.sharpen import _trials
from deblur.restore.survey import Sharpness
from fitting.corpus import surveyed


def features():
    """For each model. The candidates are given, so that nothing here depends on a search."""
    line, disk = shapes.line(np.array([5, 9])), shapes.disk(3)
    light = ndimage.convolve((data.camera()[60:380, 100:460] / 255) ** 2.2, line)
    noise = np.sin(np.arange(light.size) ** 2.0).reshape(light.shape)
    survey = surveyed((255 * light ** (1 / 2.2) + 2 * noise).clip(0, 255).round().astype(np.uint8))
    sharpness, trials = Sharpness.of(survey), Trials(survey.view(1, light.size), 21)
    picture = PictureFeatures.of(sharpness)
    width = Width(3.0, np.eye(2), 0.0, picture, 1.0)
    candidates = [
        Candidate(Source.LINE, Poses.of(line), 1.0),
        Candidate(Source.DISK, Poses.of(disk), 1.0),
    ]
    ranking = list(map(Scored, candidates, compared(candidates, trials, 3.0, map), (2.0, 1.0)))
    chosen = Finalist(candidates[0], ranking[1])
    (finalist,) = examined([chosen], ranking, width, 0.1, trials, map)
    responses = _trials.Trials.of(survey, Mosaic.of(line), 1, map)
    return {
        "width": picture,
        "oval": DirectionFeatures.each_of(sharpness)[1],
        "first_look": picture,
        "score": ranking[0].features,
        "response": responses.features(),
        "own_response": responses.beside(responses),
        "amount": ChoiceFeatures.of(finalist),
        "gain": ChoiceFeatures.of(finalist),
        "improves": GainFeatures(1.0),
        "blurred": BlurFeatures(picture, finalist),
        "regions": RegionFeatures(1.0),
    }


def values():
    some = features()
    distinct = "width", "oval", "score", "response", "gain"
    return {key: value for name in distinct for key, value in flattened(some[name], f"{name}: ")}
