"""What a merge gives back."""

from dataclasses import dataclass

from deblur._errors import InputError
from deblur._typing import Array, Pixels

SURPLUS = "sharper frames were enough"


@dataclass(frozen=True, eq=False)
class Frame:
    """What became of one frame.

    Attributes
    ----------
    kernel
        Its blur in the part of the picture that shows it best. None if it was left out.
    weight
        Its share of the result's fine detail, from 0 to 1.
    reason
        Why it was left out, if it was.
    """

    kernel: Array | None = None
    weight: float = 0.0
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Merged:
    """What `merge` made.

    Attributes
    ----------
    image
        The result, with the shape, dtype and viewpoint of the reference.
    reference
        The index of that frame.
    frames
        One for each frame that was given.
    """

    image: Pixels
    reference: int
    frames: tuple[Frame, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for each frame that could not be used."""
        reasons = enumerate(each.reason for each in self.frames)
        return tuple(f"frame {n} was left out: {r}" for n, r in reasons if r and r != SURPLUS)


class Unusable(InputError):
    """Too few frames are left. `reasons` says why each of the others is not."""

    reasons: dict[int, str]
