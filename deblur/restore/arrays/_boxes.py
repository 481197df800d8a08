"""Rectangular parts of a picture."""

from typing import TypeAlias

from deblur._errors import InputError

Box: TypeAlias = tuple[slice, ...]
Region: TypeAlias = tuple[int, int, int, int]  # as users give a box: left, top, width and height


def as_box(region: Region | None, shape: tuple[int, int]) -> Box:
    try:
        left, top, width, height = (
            (0, 0, *shape[::-1]) if region is None else map(round, map(float, region))
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the region cannot be {region!r}; give left, top, width and height"
        ) from None
    if not (0 <= left < left + width <= shape[1] and 0 <= top < top + height <= shape[0]):
        raise InputError(
            f"the region {left},{top},{width},{height} is not inside its {shape[1]}x{shape[0]} "
            "pixels; give left, top, width and height"
        )
    return slice(top, top + height), slice(left, left + width)


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def overlap(box: Box, other: Box, margin: int = 0) -> Box:
    """The part of `other` that lies in `box`, or within `margin` of it."""
    return tuple(
        slice(max(a.start - margin, b.start), min(a.stop + margin, b.stop))
        for a, b in zip(box, other, strict=True)
    )


def relative_to(box: Box, other: Box) -> Box:
    """The same box, counted from the corner of `other`."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, other, strict=True)
    )
