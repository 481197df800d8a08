"""One page, which works offline, that shows what became of every picture."""

import base64
import contextlib
import hashlib
import html
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.batch._one import Finished, Outcome
from deblur.io import is_file, write_bytes
from deblur.restore import Box, Photo, best_windows, drawn

_BUDGET, _SIZES = 1.6e8, (240, 720)  # pixels, for the pictures of a page; and along one of them
_SURE = 0.75
_ARTICLE = re.compile(r'<article data-rank="([\d.]+)" data-key="(\w+)".*?</article>', re.DOTALL)


class Card(NamedTuple):
    """An outcome, with its pictures as data URLs: before and after for each view, and the blur."""

    outcome: Outcome
    views: tuple[tuple[str, ...], ...] = ()
    kernel: str = ""
    article: str = ""  # as an earlier report showed it


def is_report_name(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_report_name(path: Path) -> None:
    if not is_report_name(path):
        raise InputError(f"{path}: one plot cannot describe many pictures; end the name in .html")


def preview_size(count: int) -> int:
    """The more pictures there are, the smaller each is, so that the page stays light."""
    return int(np.clip((_BUDGET / 3 / max(count, 1)) ** 0.5, *_SIZES))


def card_for(finished: Finished, size: int) -> Card:
    outcome, before, result, _ = finished
    changed = result.verdict == "deblurred"
    views = views_of(before, result.image if changed else None, size)
    if result.field is None or not changed:
        return Card(outcome, views)
    return Card(outcome, views, _url(drawn(result.field)[None], _SIZES[0], "PNG"))


def views_of(before: Pixels, after: Pixels | None, size: int) -> tuple[tuple[str, ...], ...]:
    """The whole picture and, where that hides its detail, a close-up."""
    photos = [Photo(each) for each in (before, after) if each is not None]
    for photo in photos:
        photo.levels = photos[0].levels
    rows, cols = photos[0].shape
    stride = max(1, max(rows, cols) // (2 * size))
    boxes: list[Box] = [(slice(0, rows, stride), slice(0, cols, stride))]
    if max(rows, cols) > 1.3 * size and min(rows, cols) > size:
        boxes += best_windows(photos[0], (slice(0, rows), slice(0, cols)), (size * 3 // 4, size), 1)
    return tuple(tuple(_url(photo.planes(box), size, "JPEG") for photo in photos) for box in boxes)


def _url(planes: Array, size: int, kind: str) -> str:
    pixels = np.rint(255 * planes.clip(0, 1)).astype(np.uint8)
    image, buffer = (
        Image.fromarray(np.dstack(list(pixels)) if len(pixels) > 1 else pixels[0]),
        io.BytesIO(),
    )
    image.thumbnail((size, size))
    image.save(buffer, kind, quality=80)
    return f"data:image/{kind.lower()};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def write_report(path: Path, cards: Sequence[Card]) -> None:
    counts = Counter(card.outcome.status for card in cards)
    page = Template(Path(__file__).with_name("report.html").read_text("utf-8")).substitute(
        summary=", ".join(f"{count} {status}" for status, count in counts.items()),
        cards="\n".join(sorted((card.article or _article(card) for card in cards), key=_rank)),
    )
    shown = [card.outcome.input for card in cards if card.views or card.article]
    write_bytes(path, page.encode("utf-8", "backslashreplace"), shown, "report")


def articles_in(report: Path) -> dict[str, str]:
    """Those of an earlier report that show a picture, by their keys."""
    page = report.read_text("utf-8", "replace") if is_file(report) else ""
    return {each[2]: each[0] for each in _ARTICLE.finditer(page) if "<img" in each[0]}


def key_of(outcome: Outcome) -> str:
    """It changes whenever the input or the output does."""
    marks = []
    for path in filter(None, (outcome.input, outcome.output)):
        with contextlib.suppress(OSError):
            marks.append((path.name, path.stat().st_size, path.stat().st_mtime_ns))
    return hashlib.sha256(ascii(marks).encode()).hexdigest()[:16]


def _rank(article: str) -> float:
    found = _ARTICLE.match(article)
    return float(found[1]) if found else 0


def _doubt(outcome: Outcome) -> float:
    """Failures come first, then what may be blurred, what may be wrong, and the rest."""
    confidence = 1 if outcome.confidence is None else outcome.confidence
    if outcome.status == "deblurred":
        return (2 if outcome.warnings or confidence < _SURE else 3) + confidence / 2
    rank = {"failed": 0, "unchanged": 1 if outcome.verdict == "uncertain" else 4, "skipped": 5}
    return rank[outcome.status] + (1 - confidence) / 2


def _article(card: Card) -> str:
    outcome, e = card.outcome, html.escape
    facts = [f"confidence {outcome.confidence:.2f}"] if outcome.confidence is not None else []
    facts += [f"kernel {outcome.kernel_size}x{outcome.kernel_size}"] * bool(card.kernel)
    facts += [outcome.message.removeprefix(f"{outcome.input}: ")] * bool(outcome.message)
    kernel = f'<img class="kernel" loading="lazy" alt="the blur" src="{card.kernel}">' * bool(
        card.kernel
    )
    return (
        f'<article data-rank="{_doubt(outcome):.3f}" data-key="{key_of(outcome)}" '
        f'class="{"doubtful" if _doubt(outcome) < 3 else "fine"}">'
        f"<h2>{e(str(outcome.input))}</h2>"
        f"<p><b>{e(outcome.verdict or outcome.status)}</b> {e(' · '.join(facts))}</p>"
        + "".join(f'<p class="warning">{e(warning)}</p>' for warning in outcome.warnings)
        + f"<div>{''.join(map(_figure, card.views))}{kernel}</div>" * bool(card.views)
        + "</article>"
    )


def _figure(urls: tuple[str, ...]) -> str:
    images = "".join(
        f'<img loading="lazy" alt="{name}" src="{url}">'
        for name, url in zip(("before", "after"), urls, strict=False)
    )
    slider = '<input type="range" aria-label="before on the left, after on the right">'
    return f"<figure>{images}{slider * (len(urls) > 1)}</figure>"
