"""The pictures that a report shows of one file."""

import base64
import io
import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from deblur._result import Candidate
from deblur._threads import thread_map
from deblur._typing import Array, Pixels
from deblur.batch._one import Finished, as_seen
from deblur.batch._options import FileOptions
from deblur.batch._outcome import Outcome
from deblur.batch.report._command import command_for
from deblur.batch.report._preview import in_part, in_small, reduce_photo
from deblur.io import Picture
from deblur.restore import BlurEstimate, Box, Photo, Region, as_box, best_windows
from deblur.sheets import draw_field

_BUDGET, _SIZES = 5e7, (160, 720)  # pixels, for one view of all pictures; and along one of them
_NEARLY = 1.3  # a picture up to this many times a view's size is shown whole at full size


class Views(NamedTuple):
    """As data URLs: a part at full size, and the whole unless that part is all of it."""

    near: str
    far: str = ""


class Alternative(NamedTuple):
    """One blur, removed in full. `amount` is the one that it is first shown with."""

    views: Views
    kernel: str = ""
    caption: str = ""
    amount: float = 1.0


class Card(NamedTuple):
    """`article` stands for all the rest, where an earlier report showed the picture."""

    outcome: Outcome
    before: Views | None = None
    alternatives: tuple[Alternative, ...] = ()
    chosen: int = 0
    command: str = ""
    steers: tuple[str, ...] = ()  # the options that the command may be given
    article: str = ""


def preview_size(count: int) -> int:
    """The more pictures there are, the smaller each is, so that the page stays light."""
    return int(np.clip((_BUDGET / max(count, 1)) ** 0.5, *_SIZES))


class Framing:
    """The two views of a picture's first page."""

    def __init__(
        self, picture: Picture, size: int, region: Region | None = None, linear: bool | None = None
    ) -> None:
        self._picture, self.photo = picture, Photo(picture.masked_pages()[0], linear)
        self.box, self.factor = self.photo.whole, 1
        if max(self.photo.shape) > _NEARLY * size:
            self.box = _detail(self.photo, region, size)
            self.factor = math.ceil(max(self.photo.shape) / size)
        self.small = reduce_photo(self.photo, self.factor) if self.factor > 1 else None

    def of_page(self, page: Pixels | None = None) -> Views:
        """Of the page itself, or of its result."""
        photo = self.photo if page is None else self.photo.with_array(page)
        small = self.small and (self.small if page is None else reduce_photo(photo, self.factor))
        return self.of(photo.planes(self.box), small.planes(small.whole) if small else None)

    def of(self, near: Array, far: Array | None) -> Views:
        shown = (
            1 - each if self._picture.inverted else each for each in (near, far) if each is not None
        )
        return Views(*(self.url(each, "WEBP") for each in shown))

    def url(self, planes: Array, kind: str) -> str:
        pixels = np.rint(255 * planes.clip(0, 1)).astype(np.uint8)
        pixels = pixels[:, ::-1] if self._picture.bottom_up else pixels
        image = Image.fromarray(np.dstack(list(pixels)) if len(pixels) > 1 else pixels[0])
        if kind == "PNG":
            image.thumbnail((_SIZES[0],) * 2)
        image.save(buffer := io.BytesIO(), kind, quality=80, method=2)
        return f"data:image/{kind.lower()};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _detail(photo: Photo, region: Region | None, size: int) -> Box:
    """The part with the most edges, within the region if one was given."""
    down, across = within = as_box(region, photo.shape)
    shape = min(size * 3 // 4, down.stop - down.start), min(size, across.stop - across.start)
    return best_windows(photo, within, shape, 1)[0]


def card_for(finished: Finished, options: FileOptions) -> Card:
    outcome, _, picture, image, result, *_ = finished
    size, shown, field = options.preview, result.shown, result.estimate.field
    linear = picture.linear if options.linear is None else options.linear
    framing, used = Framing(picture, size, options.region, linear), (options.candidate or 1) - 1
    card = Card(outcome, framing.of_page(), command=command_for(outcome, options))
    if result.amount and field and not shown:
        views, kernel = framing.of_page(image), framing.url(draw_field(field)[None], "PNG")
        caption = "The brightest from the top, and from the side" * bool(finished.top)
        return card._replace(alternatives=(Alternative(views, kernel, caption),))
    searched = options.kernel is None and not (options.shared or options.shared_kernel)
    used, alternatives = used * searched, []
    for index, estimate in enumerate(shown):
        assert estimate.field is not None
        amount = result.amount if index == used and result.verdict == "deblurred" else 1
        whole = index == used and result.amount == 1
        views = framing.of_page(image) if whole else _deblurred_views(framing, estimate, options)
        caption = ""
        if searched:
            one = Candidate.of(result.candidates[index])
            gain = "in some regions" if one.score is None else f"{one.score:+.1f} dB predicted"
            caption = f"{index + 1}: {as_seen(one.description, picture)}; {gain}"
        alternatives.append(
            Alternative(
                views, framing.url(draw_field(estimate.field)[None], "PNG"), caption, amount
            )
        )
    steers = ("candidate", "amount")[not searched :] if shown else ()
    given = f" --candidate {options.candidate}" * bool(options.candidate and not searched)
    return card._replace(
        alternatives=tuple(alternatives),
        chosen=used,
        steers=steers,
        command=card.command and card.command + given,
    )


def _deblurred_views(framing: Framing, estimate: BlurEstimate, options: FileOptions) -> Views:
    with thread_map(options.threads) as pool:
        near = in_part(framing.photo, estimate, framing.box, options.strength, pool)
        small = framing.small
        return framing.of(
            near,
            in_small(small, estimate, framing.factor, options.strength, pool) if small else None,
        )
