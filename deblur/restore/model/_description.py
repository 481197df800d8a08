"""A blur in a word and a number or two, as a user gives it and as a result tells it."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias, cast

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore.arrays import kernels, shapes

Family: TypeAlias = Literal["motion", "disk", "gaussian"]
FORMS = "motion:LENGTH,ANGLE, disk:RADIUS or gaussian:SIGMA"

_SIZE_NAMES = {"motion": "length", "disk": "radius", "gaussian": "sigma"}
_WIDTHS = {"motion": 1, "disk": 2, "gaussian": 6}  # of its kernel, in multiples of its size
_WIDEST, _LEAST = 2048, 0.1  # pixels
_ROUND, _ALIKE = 0.6, 0.88  # a ratio of the axes, and a likeness
_PIXEL = 1 / 12  # the variance of a pixel's own area, along an axis


@dataclass(frozen=True)
class Description:
    """A blur of a plain shape. `str` gives it in words.

    Attributes
    ----------
    kind
        "motion", "disk" or "gaussian".
    size
        Its length, its radius or its sigma, in pixels.
    angle
        Of a motion: from 0 to 180 degrees, anticlockwise from the horizontal.
    """

    kind: Family
    size: float
    angle: float | None = None

    def __str__(self) -> str:
        size = f"{self.size:.{int(self.size < 10)}f}".removesuffix(".0")
        pixels = f"{size} pixel{'s' * (size != '1')}"
        if self.angle is not None:
            return f"a shake of {pixels}, mostly at {round(self.angle) % 180} degrees"
        return f"a {self.kind.replace('g', 'G')} blur of {_SIZE_NAMES[self.kind]} {pixels}"

    @property
    def text(self) -> str:
        """As `kernel` takes it, such as "motion:23,30"."""
        return f"{self.kind}:" + ",".join(
            f"{n:g}" for n in (self.size, self.angle) if n is not None
        )

    def kernel(self) -> Array:
        if self.kind == "disk":
            return shapes.disk(self.size)
        if self.kind == "gaussian":
            return shapes.oval(self.size**2 * np.eye(2))
        return shapes.stroke(self.size, math.radians(self.angle or 0))

    def upside_down(self) -> Self:
        return self if self.angle is None else replace(self, angle=round(-self.angle % 180, 9))

    def as_record(self) -> dict[str, object]:
        """For JSON, under the names that its words use."""
        angle = {} if self.angle is None else {"angle": self.angle}
        return {"kind": self.kind, _SIZE_NAMES[self.kind]: self.size, **angle, "kernel": self.text}


def is_description(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in _SIZE_NAMES


def parse_description(text: str) -> Description | Family:
    """A family alone has its numbers still to be fitted."""
    name, colon, rest = text.partition(":")
    if not is_description(text):
        raise InputError(f"there is no blur {text!r}; give {FORMS}")
    kind = cast("Family", name.strip().lower())
    if not colon:
        return kind
    try:
        size, *angles = map(float, re.split("[,:]", rest))
    except ValueError:
        size, angles = math.nan, []
    if len(angles) != (kind == "motion") or not math.isfinite(size + sum(angles)):
        raise InputError(f"{text} has the wrong numbers; give {FORMS}, or the name alone")
    if size > (most := _WIDEST // _WIDTHS[kind]) or size < _LEAST:
        raise InputError(
            f"{text} is out of range; give a {_SIZE_NAMES[kind]} from {_LEAST} to {most}"
        )
    return Description(kind, size, angles[0] % 180 if angles else None)


def describe(kernel: Array) -> Description:
    """A kernel that is neither a disk nor a Gaussian is called a shake, however it bends."""
    kernel = kernels.trim(kernel / kernel.sum())
    (minor, major), axis, covariance = _moments(kernel)
    if minor + _PIXEL > _ROUND**2 * (major + _PIXEL):
        disk, oval = fit_moments("disk", kernel), shapes.oval(covariance + 1e-3 * np.eye(2))
        likenesses = [kernels.likeness(kernel, each) for each in (oval, disk.kernel())]
        if max(likenesses) > _ALIKE:
            return round_description(
                disk if np.argmax(likenesses) else fit_moments("gaussian", kernel)
            )
    motion = fit_moments("motion", kernel)
    if kernels.likeness(kernel, motion.kernel()) < _ALIKE:  # it dwells or bends, so take its ends
        along, weights = (_places(kernel).T @ axis)[kernel.ravel() > 0], kernel[kernel > 0]
        ends = np.quantile(along, [0.01, 0.99], method="inverted_cdf", weights=weights)
        motion = replace(motion, size=max(1, float(np.ptp(ends))))
    return round_description(motion)


def fit_moments(kind: Family, kernel: Array) -> Description:
    """The one of that family which spreads as far as the kernel."""
    (minor, major), (down, across), _ = _moments(kernel)
    if kind == "motion":
        length = math.sqrt(max(0, major - min(minor, 2 * _PIXEL)) / _PIXEL + 1)
        return Description(kind, length, math.degrees(math.atan2(-down, across)) % 180)
    variance = (minor + major) / 2
    return Description(
        kind, max(_LEAST, math.sqrt(max(0, 4 * variance - 0.25) if kind == "disk" else variance))
    )


def round_description(description: Description) -> Description:
    """To the figures that its text shows, so that the text gives the same kernel."""
    kind, size, angle = description.kind, description.size, description.angle
    size = max(_LEAST, round(size, 2 if kind == "gaussian" else 1))
    return Description(kind, size, None if angle is None else round(angle % 180, 1) % 180)


def _places(kernel: Array) -> Array:
    return np.indices(kernel.shape, float).reshape(2, -1)


def _moments(kernel: Array) -> tuple[list[float], Array, Array]:
    """The variances along its minor and its major axis, that axis, and its covariance."""
    covariance = kernels.covariance(kernel)
    variances, axes = np.linalg.eigh(covariance)
    return variances.clip(0).tolist(), axes[:, 1], covariance
