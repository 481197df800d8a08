"""The search's fitted numbers. They are kept in fitted.toml, which `fitting/` writes."""

import tomllib
from collections import ChainMap
from dataclasses import dataclass
from pathlib import Path

PATH = Path(__file__).with_name("fitted.toml")
TABLES: dict[str, dict[str, float]] = tomllib.loads(PATH.read_text("utf-8"))


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One way to pose the blind problem. No number depends on a picture's contrast or size."""

    room: float  # the share of the largest kernel that this one may fill
    steps: float  # at each level, before the coarse ones get more
    coarsening: float  # each weight grows by this power of a level's reduction
    compactness: float  # a push on distant taps, at coarse levels
    gamma: float  # the picture is raised to this; 2.2 makes it light
    flattening: float  # the share of the broad shading that is taken out
    levelling: float  # 1 gives every part of the picture the same contrast
    texture: float  # the share of the picture's gradient variance that the image need not explain
    sharpness: float  # sigma, once the texture's variance and the kernel's spread are taken out
    spreading: float  # the weight of log |kernel|^2, against the pull toward no blur
    edges: float  # the weight of the residual's gradient in the image's data term
    damping: float  # the kernel's metric, in multiples of its curvature
    smoothness: float  # a penalty on the kernel's differences, against speckle fitted to noise
    sparsity: float  # a push on faint taps
    island: float  # the least share of the kernel that a detached group of taps must hold
    headroom: float  # how far the image may rise above the picture, in standard deviations
    footroom: float  # and how far it may sink below
    distrust: float  # how much less a badly explained area counts for the kernel
    dominance: float  # how much less the edges of an over-represented direction count


def recipe(name: str) -> Recipe:
    """A table holds only its changes: `a_b` those to the recipe `a`, and `a` those to `plain`."""
    words = name.split("_")
    tables = [TABLES["_".join(words[: i + 1])] for i in range(len(words))]
    return Recipe(**ChainMap(*reversed(tables), TABLES["plain"]))
