"""The report of a merge: the reference beside the result, and each frame's kernel and weight."""

from html import escape

from deblur.batch._merging import Burst
from deblur.batch.report._cards import Framing, preview_size
from deblur.batch.report._page import image_tag, page_of, views_of
from deblur.sheets import draw_kernels

_GUIDE = "Left of the line is the reference frame, and right of it the result; drag it to compare."


def burst_page(burst: Burst) -> bytes:
    framing, frames = Framing(burst.picture, preview_size(1)), burst.result.frames
    kernels, rows = iter(draw_kernels([f.kernel for f in frames if f.kernel is not None])), []
    for number, (name, frame) in enumerate(zip(burst.names, frames, strict=True)):
        cells = f'<td colspan="2">Left out: {escape(frame.reason)}'
        if frame.kernel is not None:
            url = framing.url(next(kernels)[None], "PNG")
            cells = f"<td>{frame.weight:.0%}<td>{image_tag(url, alt='its blur')}"
        role = ", the reference" * (number == burst.result.reference)
        rows.append(f"<tr><td>{escape(name)}{role}{cells}")
    article = (
        f"<article><h2>{escape(str(burst.output))}</h2>"
        + "".join(f'<p class="warning">{escape(each)}</p>' for each in burst.warnings)
        + views_of(framing.of_page(), framing.of_page(burst.result.image))
        + f"<table><tr><th>Frame<th>Weight<th>Kernel{''.join(rows)}</table></article>"
    )
    summary = f"{sum(each.kernel is not None for each in frames)} frames merged"
    return page_of(summary, _GUIDE, article)
