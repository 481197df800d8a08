"""Deblurring one file: read, restore, write."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.batch._options import Options
from deblur.batch._outcome import Outcome
from deblur.batch._reference import figures, original_of
from deblur.batch._stacks import restored_stack
from deblur.io import (
    Picture,
    Target,
    about,
    check_output,
    formats,
    read_picture,
    write_bytes,
    write_picture,
)
from deblur.restore import Choice, Deblurred, Description, Restored, restored, shared, with_shared

MOST_FOR_SHARED_KERNEL = 32
_DESCRIBE = "describe the blur, as in --kernel motion:9,30"
_NEXT = {
    "sharp": "if only a part is blurred, try --partial, or --amount 1 for the best guess",
    "uncertain": "try --kernel-size or --region, or --amount 1 for the best guess",
    "flat": f"if there is one, {_DESCRIBE}",
    "small": f"give several such pictures with --shared-kernel, or {_DESCRIBE}",
}


class Job(NamedTuple):
    """One file's paths. The target is one that a `Guard` has allowed."""

    source: Path
    target: Target
    reference: Path | None = None  # the sharp original
    readers: list[Path] | None = None  # the output is no more readable than these, or the source


class Finished(NamedTuple):
    """An outcome, the picture as it came, and what became of its first page.

    Of a stack, the picture and the page are its projections: `top` rows from the top, and under
    them those from the side.
    """

    outcome: Outcome
    picture: Picture
    first: Restored
    kernel: Array
    top: int = 0


def deblur_file(
    job: Job, options: Options, progress: Callable[[float], object] | None = None
) -> Finished:
    start, source, target = time.perf_counter(), job.source, job.target.path
    picture = read_picture(source, options.max_megapixels)
    check_output(target, picture)
    original, warnings = None, list(job.target.warnings)
    try:
        original = job.reference and original_of(picture, job.reference, options.max_megapixels)
    except InputError as error:
        if not options.lenient:
            raise
        warnings.append(str(error))
    options = replace(options, voxel_size=options.voxel_size or picture.voxel)
    with about(source):
        stack = restored_stack(picture, options, progress or float)
        pages = [stack.after] if stack else _restored_pages(picture, options, progress or float)
    results = [each.result for each in pages]
    images = stack.pages if stack else [each.image for each in results]
    changed = [result for result in results if result.amount]
    warnings += [warning for result in results for warning in result.warnings]
    readers = [source] if job.readers is None else job.readers
    if changed or formats.by_content(source) is not formats.by_suffix(target):
        written = replace(picture.with_pages(images), quality=options.quality)
        warnings += picture.notes + write_picture(target, written, readers)
    else:  # a JPEG would lose a little by being saved again
        write_bytes(target, source.read_bytes(), readers)

    lead = next((each for each in pages if each.result.amount), pages[0])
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
        return Finished(outcome, stack.before, stack.after, stack.psf, stack.top)
    return Finished(outcome, picture, pages[0], pages[0].result.kernel)


def as_seen(description: Description, picture: Picture) -> Description:
    """An angle counts as the picture is seen, and its rows may be stored from the bottom up."""
    return description.upside_down() if picture.bottom_up else description


def _restored_pages(
    picture: Picture, options: Options, progress: Callable[[float], object]
) -> list[Restored]:
    pages, done = picture.masked_pages(), list[Restored]()
    if options.linear is None:
        options = replace(options, linear=picture.linear)
    if isinstance(options.kernel, Description):
        options = replace(options, kernel=as_seen(options.kernel, picture))
    if options.shared_kernel and len(pages) > 1:
        options = replace(options, shared=blur_shared_by(pages, options))
    for page in pages:
        done.append(
            _restored(page, options, lambda share: progress((len(done) + share) / len(pages)))
        )
        options = replace(options, listed=False, shown=0)
    return done


def _restored(page: Pixels, options: Options, progress: Callable[[float], object]) -> Restored:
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
