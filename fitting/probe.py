"""Every feature's value on one fixed picture. If they change, the models must be fitted again."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage import data

from deblur.optim import History
from deblur.restore.arrays import shapes
from deblur.restore.check import ChangeFeatures, CheckFeatures, Comparison, PartFeatures
from deblur.restore.estimate import ResponseTrials
from deblur.restore.estimate.generators import GENERATORS
from deblur.restore.estimate.selection import (
    DirectionFeatures,
    PictureFeatures,
    Trials,
    Width,
    examine_candidates,
    examine_finalists,
    rank,
)
from deblur.restore.estimate.varying import RegionFeatures
from deblur.restore.fitted import flatten
from deblur.restore.measure import MarkFeatures, Photo, Sharpness, find_suspects
from deblur.restore.model import BlurEstimate, Field, Poses
from fitting.corpus import survey_of


def features():
    """For each model. The candidates are given, so that nothing here depends on a search."""
    line, disk = shapes.line(np.array([5, 9])), shapes.disk(3)
    scene = data.camera()[60:380, 100:460]
    light = ndimage.convolve((scene / 255) ** 2.2, line)
    noise = np.sin(np.arange(light.size) ** 2.0).reshape(light.shape)
    survey = survey_of((255 * light ** (1 / 2.2) + 2 * noise).clip(0, 255).round().astype(np.uint8))
    sharpness, trials = Sharpness.of(survey), Trials(survey.view(1, light.size), 21)
    picture = PictureFeatures.of(sharpness)
    width = Width(3.0, np.eye(2), 0.0, 9.0, picture, 1.0)
    named = {each.name: each for each in GENERATORS}
    pairs = (line, named["line"]), (disk, named["disk"])
    found = [BlurEstimate(Poses.of(kernel), 1.0, source) for kernel, source in pairs]
    ranking = rank(examine_candidates(found, trials, 3.0, map), np.array([2.0, 1.0]))
    chosen = replace(found[0], start=ranking[1], history=History(*np.ones((3, 1))))
    finalist = examine_finalists([chosen], ranking, width, 0.1, trials, map)[0].features
    responses = ResponseTrials.of(survey, Field.uniform(line, light.shape), map)
    spotted = survey.photo.array.copy()
    spotted[50:53, 60:63] = spotted[200:230, 100:104] = 255
    _, suspects = next(find_suspects(Photo(spotted), survey.photo.whole))
    estimate = replace(found[0], field=Field.uniform(line, light.shape))
    comparison = Comparison.of(survey.photo, scene, estimate, survey.photo.whole)
    change = ChangeFeatures.of(comparison, comparison.blocks.outlines)
    checked = CheckFeatures(change, finalist, picture)
    return {
        "marks": MarkFeatures(*np.column_stack(suspects)[0]),
        "width": picture,
        "oval": DirectionFeatures.of_all(sharpness)[1],
        "first_look": picture,
        "softness": picture,
        "score": ranking[0].features,
        "response": responses.features(),
        "own_response": responses.beside(responses),
        "gain": finalist,
        "harms_part": PartFeatures.of_row(PartFeatures.of(comparison).rows()[100]),
        "amount": checked,
        "improves": checked,
        "blurred": checked,
        "regions": RegionFeatures(1.0),
    }


def values():
    some = features()
    distinct = "marks", "width", "oval", "score", "response", "gain", "harms_part"
    parts = {name: some[name] for name in distinct} | {"amount": some["amount"].change}
    return {key: value for name, each in parts.items() for key, value in flatten(each, f"{name}: ")}
