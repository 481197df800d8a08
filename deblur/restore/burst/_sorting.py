"""Choosing the frames of a burst as they come: the sharpest of the commonest scene and size."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._threads import Map
from deblur.restore.burst._frames import Aligned
from deblur.restore.burst._registration import Registration, Thumbnail, likeness, register
from deblur.restore.burst._result import SURPLUS, Unusable
from deblur.restore.estimate import SMALLEST_SIDE
from deblur.restore.measure import Photo

MOST_FRAMES = 12
_SAME_SCENE = 0.6  # a correlation
_SCENES = 8  # whose frames are kept in memory at a time


class _Shot(NamedTuple):
    number: int
    photo: Photo
    thumbnail: Thumbnail

    @property
    def form(self) -> tuple[int, int, int]:
        return *self.photo.shape, self.photo.colours


@dataclass(eq=False)
class _Scene:
    """The numbers of all its frames, and the best few of them, the best first."""

    numbers: list[int] = field(default_factory=list)
    shots: list[_Shot] = field(default_factory=list)


class Sorting:
    """Sharpness ranks the frames of one scene. It says nothing across scenes: noise is sharpest."""

    def __init__(self, reference: int | None, most: int) -> None:
        if not (isinstance(most, int | np.integer) and most >= 2):
            raise InputError(f"a merge takes two frames or more, not {most}; give a larger number")
        self._reference, self._most = reference, most
        self._scenes: list[_Scene] = []
        self._forms: dict[int, tuple[int, int, int]] = {}
        self._reasons: dict[int, str] = {}
        self._originals: dict[bytes, int] = {}

    def add(self, photo: Photo | str) -> None:
        """The next frame, or why it is left out."""
        number = len(self._reasons)
        self._reasons[number] = photo if isinstance(photo, str) else "it is too small"
        if isinstance(photo, str) or min(photo.shape) < SMALLEST_SIDE:
            return
        shot = _Shot(number, photo, Thumbnail.of(photo))
        digest = hashlib.sha256(shot.thumbnail.planes.tobytes()).digest()
        if (original := self._originals.setdefault(digest, number)) != number:
            copy = original if number == self._reference else number
            self._reasons[copy] = "it is a copy of another frame"
            self._forms.pop(copy, None)
            for scene in self._scenes:
                scene.shots = [each for each in scene.shots if each.number != copy]
            if copy == number:
                return
        self._forms[number] = shot.form
        scene = self._scene_of(shot)
        scene.numbers.append(number)
        scene.shots = sorted([*scene.shots, shot], key=self._rank)[: self._most]
        self._scenes.sort(
            key=lambda each: (self._reference not in each.numbers, -len(each.numbers))
        )

    def finish(self, pool: Map) -> tuple[dict[int, Aligned], dict[int, str]]:
        """The frames to merge, the reference first, and why each of the others is not."""
        used = self._choose(pool)
        reasons = {n: reason for n, reason in self._reasons.items() if n not in used}
        if len(used) < 2:
            error = Unusable(
                f"only {len(used)} of {len(self._reasons)} frames can be used; "
                "give two or more of one scene and one size"
            )
            error.reasons = {n: reason for n, reason in reasons.items() if reason != SURPLUS}
            raise error
        return used, reasons

    def _choose(self, pool: Map) -> dict[int, Aligned]:
        if self._reference is not None and self._reference not in self._reasons:
            count = len(self._reasons)
            raise InputError(f"the reference is beyond the frames; give one of the {count}")
        if not self._scenes or self._reference not in (None, *self._forms):
            return {}
        scene = self._scenes[0]
        wanted = rows, cols, colours = scene.shots[0].form
        # A very blurred frame may have been taken for a scene of its own.
        shots = [shot for one in self._scenes for shot in one.shots if shot.form == wanted]
        shots.sort(key=self._rank)
        agreeing = _align_with(scene.shots[0], shots, pool)
        if (best := next(shot for shot in shots if shot.number in agreeing)) is not scene.shots[0]:
            agreeing = _align_with(best, shots, pool)
        for number, form in self._forms.items():
            if form[:2] != (rows, cols):
                self._reasons[number] = f"it has {form[1]}x{form[0]} pixels, not {cols}x{rows}"
            elif form[2] != colours:
                self._reasons[number] = "it is grey" if form[2] == 1 else "it is in colour"
            else:
                is_let_go = number in scene.numbers and all(s.number != number for s in shots)
                is_ours = number in agreeing or is_let_go
                self._reasons[number] = SURPLUS if is_ours else "it shows another scene"
        return dict(list(agreeing.items())[: self._most])

    def _rank(self, shot: _Shot) -> tuple[bool, float]:
        return shot.number != self._reference, -shot.thumbnail.sharpness

    def _scene_of(self, shot: _Shot) -> _Scene:
        self._scenes = [scene for scene in self._scenes if scene.shots]
        for scene in self._scenes:
            best = scene.shots[0]
            if best.form == shot.form and likeness(shot.thumbnail, best.thumbnail) > _SAME_SCENE:
                return scene
        if len(self._scenes) == _SCENES:  # the oldest of the smallest gives way
            self._scenes.remove(min(self._scenes[1:], key=lambda scene: len(scene.numbers)))
        self._scenes.append(_Scene())
        return self._scenes[-1]


def _align_with(anchor: _Shot, shots: Sequence[_Shot], pool: Map) -> dict[int, Aligned]:
    fixed, levels = anchor.thumbnail.pyramid(), anchor.photo.levels

    def align(shot: _Shot) -> Aligned:
        _, photo, thumbnail = shot
        if photo.levels != levels and photo.array.dtype == anchor.photo.array.dtype:
            thumbnail = Thumbnail.of(photo := photo.with_levels(levels))
        return Aligned(photo, register(thumbnail, anchor.thumbnail, fixed))

    others = {shot.number: shot for shot in shots if shot is not anchor}
    found = zip(others, pool(align, others.values()), strict=True)
    itself = Registration(np.eye(3), np.ones(anchor.photo.colours, np.float32), 1)
    return {anchor.number: Aligned(anchor.photo, itself)} | {
        number: one for number, one in found if one.registration.likeness > _SAME_SCENE
    }
