"""The settings of the blind problem. `fitted/settings.toml` holds several sets of them."""

from dataclasses import asdict, dataclass
from typing import Self

from deblur.restore.fitted import SETTINGS


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One way to pose the blind problem. No number depends on a picture's contrast or size."""

    ratio: float  # between the levels of the pyramid
    steps: float  # at each level, before the coarse ones get more
    growth: float  # pixels that a kernel may reach beyond its last level's
    rotation: float  # pixels that a corner moves from one angle to the next; 0 for one kernel
    compactness: float  # a push on distant taps, at coarse levels
    gamma: float  # the picture is raised to this; 2.2 makes it light
    flattening: float  # the share of the broad shading that is taken out
    levelling: float  # 1 gives every part of the picture the same contrast
    clipped: float  # how much a clipped pixel counts
    texture: float  # the share of the picture's gradient variance that the image need not explain
    noise: float  # and the multiple of the noise's variance
    sharpness: float  # sigma, once that variance and the kernel's spread are taken out
    spreading: float  # the weight of log |kernel|, against the pull toward no blur
    edges: float  # the weight of the residual's gradient in the image's data term
    damping: float  # the kernel's metric, in multiples of its curvature
    inertia: float  # the kernel's, from its last move
    smoothness: float  # a penalty on the kernel's differences, against speckle fitted to noise
    threshold: float  # the deviations by which an empty tap's gradient must stand out
    faint: float  # after each level, taps below this share of the peak are dropped
    island: float  # and so are detached groups of taps with less than this share of the kernel
    headroom: float  # how far the image may rise above the picture, in standard deviations
    footroom: float  # and how far it may sink below
    outliers: float  # how much less a badly explained area counts for the kernel
    dominance: float  # how much less the edges of an over-represented direction count
    squareness: float  # and those of two such directions at right angles

    def toward(self, other: Self, share: float) -> Self:
        """A recipe part of the way to another, by geometric means."""
        ours, theirs = asdict(self), asdict(other)
        return type(self)(**{n: ours[n] ** (1 - share) * theirs[n] ** share for n in ours})


def recipe(*tables: str) -> Recipe:
    """Each table holds only its changes to `compact`, and to those before it."""
    return Recipe(**{k: v for name in ("compact", *tables) for k, v in SETTINGS[name].items()})
