"""Deblurring one file: read, restore, encode."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.batch._options import Options
from deblur.batch._outcome import Outcome
from deblur.batch._reference import figures, original_of
from deblur.batch._stacks import Stacked, restored_stack
from deblur.io import Picture, Target, about, check_output, encode_picture, formats, read_picture
from deblur.restore import (
    Choice,
    Deblurred,
    Description,
    Field,
    Progress,
    Psf,
    Restored,
    restored,
    shared,
    with_shared,
)

MOST_FOR_SHARED_KERNEL = 32
_DESCRIBE = "describe the blur, as in --kernel motion:9,30"
_NEXT = {
    "sharp": "if only a part is blurred, try --partial, or --amount 1 for the best guess",
    "uncertain": "try --kernel-size or --region, or --amount 1 for the best guess",
    "flat": f"if there is one, {_DESCRIBE}",
    "small": f"give several such pictures with --shared-kernel, or {_DESCRIBE}",
}


class Job(NamedTuple):
    """One file's paths."""

    source: Path
    target: Target
    reference: Path | None = None  # the sharp original
    data: bytes | None = None  # the source's contents, if it is on no disk


class Finished(NamedTuple):
    """An outcome, the output's bytes, the picture as it came, and what became of its first page.

    Of a stack, the picture and the page are its projections: `top` rows from the top, and under
    them those from the side.
    """

    outcome: Outcome
    data: bytes
    picture: Picture
    first: Restored
    kernel: Array
    top: int = 0


def deblur_file(job: Job, options: Options, progress: Progress = float) -> Finished:
    """The caller writes the output, or sends it on."""
    start, source, target = time.perf_counter(), job.source, job.target.path
    picture = read_picture(source, options.max_megapixels, job.data)
    check_output(target, picture)
    original, warnings = None, list(job.target.warnings)
    try:
        original = job.reference and original_of(picture, job.reference, options.max_megapixels)
    except InputError as error:
        if not options.lenient:
            raise
        warnings.append(str(error))
    with about(source):
        images, pages, stack = _restored_series(picture, options, progress)
    changed = [each for each in pages if each.result.amount]
    warnings += [warning for each in pages for warning in each.result.warnings]
    if changed or picture.is_in_a_series or picture.format != formats.for_output(target).name:
        written = replace(picture.with_pages(images), quality=options.quality)
        written.settings = options.digest() if picture.is_in_a_series else ""
        data, losses = encode_picture(target, written)
        warnings += picture.notes + losses
    else:  # a JPEG would lose a little by being saved again
        data = job.data or source.read_bytes()

    lead = (changed or pages)[0]
    result, seen = lead.result, partial(as_seen, picture=picture)
    words = stack.words if stack else str(result.description and seen(result.description))
    outcome = Outcome(
        source,
        target,
        "deblurred" if changed else "unchanged",
        words if changed else _why_not(result, options),
        result.verdict,
        len(result.kernel),
        round(time.perf_counter() - start, 3),
        tuple(dict.fromkeys(warnings)),
        None if result.confidence is None else round(result.confidence, 3),
        result.amount,
        result.description and seen(result.description),
        tuple((seen(c.description), c.score and round(c.score, 2)) for c in lead.candidates),
    )
    if original is not None:
        pair = picture.shown(picture.pages[0]), picture.shown(images[0])
        outcome = replace(outcome, **figures(*pair, original))  # type: ignore[arg-type]
    if stack:
        return Finished(outcome, data, stack.before, stack.after, stack.psf, stack.top)
    return Finished(outcome, data, picture, pages[0], pages[0].result.kernel)


def as_seen(description: Description, picture: Picture) -> Description:
    """An angle counts as the picture is seen, and its rows may be stored from the bottom up."""
    return description.upside_down() if picture.bottom_up else description


def _restored_series(
    picture: Picture, options: Options, progress: Progress
) -> tuple[list[Pixels], list[Restored], Stacked | None]:
    """The new pages, what became of each page or stack, and the first stack if there is one."""
    every = (picture if isinstance(options.kernel, Psf) else replace(picture, series=[])).stacks()
    images, found, stacks = dict[int, Pixels](), list[Restored](), []
    for number, series in enumerate(every):

        def report(share: float, done: int = number) -> None:
            progress((done + share) / len(every))

        part, own = (
            picture.part(series.pages),
            replace(options, voxel_size=options.voxel_size or series.voxel),
        )
        stacks.append(stack := restored_stack(part, series, own, report))
        results = [stack.after] if stack else _restored_pages(part, own, report)
        new = stack.pages if stack else [each.result.image for each in results]
        images.update(zip(series.pages, new, strict=True))
        found += results
    return [images[n] for n in sorted(images)], found, stacks[0]


def _restored_pages(picture: Picture, options: Options, progress: Progress) -> list[Restored]:
    pages, done = picture.masked_pages(), list[Restored]()
    if options.linear is None:
        options = replace(options, linear=picture.linear)
    if isinstance(options.kernel, Description):
        options = replace(options, kernel=as_seen(options.kernel, picture))
    if options.shared_kernel and len(pages) > 1:
        options = replace(options, shared=blur_shared_by(pages, options))
    is_round = picture.is_full_circle and not isinstance(options.kernel, Field | Mapping)
    restore = _restored_round if is_round else _restored
    for page in pages:
        done.append(
            restore(page, options, lambda share: progress((len(done) + share) / len(pages)))
        )
        options = replace(options, listed=False, shown=0)
    return done


def _restored_round(page: Pixels, options: Options, progress: Progress) -> Restored:
    """A panorama's first columns are repeated after its last, so that its join is no border."""
    rows, cols = page.shape[:2]
    margin = min(rows // 8 + 16, (cols + 1) // 2)  # half of the longest blur that is looked for
    found = _restored(page.take(range(cols + 2 * margin), 1, mode="wrap"), options, progress)
    image, field = np.roll(found.result.image[:, margin:-margin], margin, 1), found.result.field
    field = field and replace(field, shape=(rows, cols))
    return found._replace(result=replace(found.result, image=image, field=field))


def _restored(page: Pixels, options: Options, progress: Progress) -> Restored:
    if options.shared:
        return with_shared(page, options.shared, options, progress)
    if (size := options.kernel_size) and options.lenient:  # then the picture is called too small
        options = replace(options, kernel_size=max(3, min(size, (min(page.shape[:2]) - 1) | 1)))
    return restored(page, options, progress)


def blur_shared_by(pages: list[Pixels], options: Options) -> Choice:
    some = pages[:: 1 + (len(pages) - 1) // MOST_FOR_SHARED_KERNEL]
    return shared(some, replace(options, listed=False, shown=0))


def _why_not(result: Deblurred, options: Options) -> str:
    if result.verdict == "deblurred":
        return "the amount is 0; give a larger one"
    if result.verdict == "sharp" and options.kernel is not None:
        return "the kernel is a single tap; give a wider one, or none"
    if result.verdict == "uncertain" and options.shared:
        return f"{result.reason}; if the pictures differ in their blur, leave out --shared-kernel"
    if result.verdict == "sharp" and options.partial:
        return f"{result.reason}; try --region, or --amount 1 for the best guess"
    return f"{result.reason}; {_NEXT[result.verdict]}"
