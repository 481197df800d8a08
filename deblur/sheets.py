"""Contact sheets and a plain curve, drawn with Pillow. matplotlib takes longer than a fit."""

import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from deblur._typing import Array, Pixels
from deblur.io import Shape
from deblur.optim import History
from deblur.restore import Field

__all__: list[str] = []
_WIDTH, _TITLE, _GAP = 900, 34, 0.6  # pixels, and the grey between images
_RED, _BLUE = np.array([0.7, 0.1, 0.15]), np.array([0.1, 0.35, 0.65])


def encode(image: Image.Image) -> bytes:
    image.save(buffer := io.BytesIO(), "PNG", compress_level=2)
    return buffer.getvalue()


def basis_mosaic(components: Array, shape: Shape) -> Array:
    """Each basis image on its own scale. Signs are red and blue, or about grey if it has colour."""
    peaks = np.maximum(np.abs(components).max(1, keepdims=True), 1e-30)
    images = (components / peaks).reshape(len(components), *shape[:2], -1)
    if components.min() < 0:
        tints = np.where(images > 0, 1 - _RED, _BLUE - 1)
        images = (1 + images) / 2 if shape[2:] else 1 - images * tints
    return _mosaic(images, math.ceil(math.sqrt(len(components))))


def contact_sheet(components: Array, shape: Shape) -> Image.Image:
    return _titled(
        basis_mosaic(components, shape), f"{len(components)} basis images, the most used first"
    )


def reconstructions(originals: Pixels, rebuilt: Array, shape: Shape) -> Image.Image:
    """Rows of images, each above its reconstruction."""
    black, white = min(0, float(np.nanmin(originals))), float(np.nanmax(originals))
    pairs = ((each - black) / (white - black or 1) for each in (originals, rebuilt))
    return _titled(_in_pairs(*pairs, shape=shape), "Images above their reconstructions")


def matches(new: Pixels, known: Array, wrong: Pixels, shape: Shape) -> Image.Image:
    """Rows of images, each above its match as the model holds it. A `wrong` one is tinted red."""
    new, known = (each / (np.nanmax(each) or 1) for each in (new, known))
    new, known = (each.reshape(len(new), *shape[:2], -1) * np.ones(3) for each in (new, known))
    known[wrong] *= [1, 0.45, 0.45]
    title = "Images above their nearest known ones" + "; red is wrong" * bool(wrong.any())
    return _titled(_in_pairs(new, known, shape=shape), title)


def _in_pairs(*sets: Pixels, shape: Shape) -> Array:
    """What is hidden is black."""
    pairs = np.concatenate([each.reshape(len(each), *shape[:2], -1) for each in sets], 1)
    return _mosaic(np.nan_to_num(pairs), min(10, len(pairs)))


def convergence(history: History) -> Image.Image:
    """The objective against epochs, on a logarithmic scale where it is positive."""
    image, (left, top, right, bottom) = Image.new("RGB", (1200, 800), "white"), (170, 70, 1160, 700)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(24)
    positive = history.objective.min() > 0
    heights = np.log(history.objective) if positive else history.objective
    low, span, last = heights.min(), np.ptp(heights) or 1, history.epochs[-1] or 1
    for share in np.linspace(0, 1, 5).tolist():
        x, y = left + share * (right - left), bottom - share * (bottom - top)
        value = np.exp(low + share * span) if positive else low + share * span
        pen.line([(left, y), (right, y)], "#ddd", 2)
        pen.text((left - 12, y), f"{value:.4g}", "black", font, "rm")
        pen.text((x, bottom + 12), f"{share * last:.3g}", "black", font, "mt")
    across = left + history.epochs / last * (right - left)
    down = bottom - (heights - low) / span * (bottom - top)
    pen.line(list(zip(across.tolist(), down.tolist(), strict=True)), "#1f77b4", 4, "curve")
    pen.text((665, 35), "Convergence: the objective", "black", font, "mm")
    pen.text((665, 765), "epochs", "black", font, "mm")
    return image.reduce(2)


def _mosaic(images: Pixels, columns: int) -> Array:
    """(count, rows, columns, channels) side by side, as RGB from 0 to 1."""
    gap = 1 + images.shape[2] // 40
    margins = [(0, -len(images) % columns), (0, gap), (0, gap), (0, 0)]
    cells = np.pad(images.astype(np.float32).clip(0, 1), margins, constant_values=_GAP)
    rows = cells.reshape(-1, columns, *cells.shape[1:]).swapaxes(1, 2)
    mosaic = rows.reshape(-1, columns * cells.shape[2], cells.shape[3])[:-gap, :-gap]
    return np.repeat(mosaic, 3 // cells.shape[3], 2)


def _titled(mosaic: Array, title: str) -> Image.Image:
    image = Image.fromarray(np.rint(255 * mosaic).astype(np.uint8))
    zoom = max(1, round(_WIDTH / max(image.size)))
    image = image.resize((zoom * image.width, zoom * image.height), Image.Resampling.NEAREST)
    image.thumbnail((2 * _WIDTH, 2 * _WIDTH))
    sheet = Image.new("RGB", (max(image.width, 360), image.height + _TITLE), "white")
    sheet.paste(image, ((sheet.width - image.width) // 2, _TITLE))
    font = ImageFont.load_default(18)
    ImageDraw.Draw(sheet).text((sheet.width / 2, _TITLE / 2), title, "black", font, "mm")
    return sheet


def draw_field(field: Field, most: int = 7) -> Array:
    """Its kernels on their places, each with its peak at 1, and up to `most` along a side."""
    places = []
    for borders, side in zip((field.row_borders, field.column_borders), field.shape, strict=True):
        count = min(len(borders) + 1, max(1, round(most * side / max(field.shape))))
        places.append(np.searchsorted(borders, (np.arange(count) + 0.5) * side / count))
    squares = np.stack(draw_kernels(list(field.kernels)))[field.cells[np.ix_(*places)]]
    return np.asarray(np.hstack(list(np.hstack(list(squares)))))


def draw_kernels(kernels: Sequence[Array]) -> list[Array]:
    """To stand side by side: at one size, each with its peak at 1."""
    size = max(map(len, kernels)) + 2
    return [np.pad(each, (size - len(each)) // 2) / each.max() for each in kernels]
