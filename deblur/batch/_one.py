"""Deblurring one file: read, restore, encode."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._result import Candidate
from deblur._typing import Array, Pixels
from deblur.batch._options import FileOptions
from deblur.batch._outcome import Outcome
from deblur.batch._reference import figures, original_of
from deblur.batch._stacks import Stacked, restore_stack
from deblur.io import Picture, Target, about, check_output, encode_picture, formats, read_picture
from deblur.restore import (
    Decision,
    Description,
    Field,
    Progress,
    Psf,
    Result,
    find_blur,
    no_progress,
    portion,
    remove_blur,
    remove_shared_blur,
)

MOST_FOR_SHARED_KERNEL = 32
_DESCRIBE = "describe the blur, as in --kernel motion:9,30"
_NEXT = {
    "sharp": "if only a part is blurred, try --partial, or --amount 1 for the best guess",
    "soft": "--kernel-size 11 or --amount 1 sharpens it",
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
    send: Callable[[bytes], None] | None = None  # takes the output, in place of the target
    saved_kernel: Target | None = None
    plot: Target | None = None

    def is_done(self, options: FileOptions) -> bool:
        return options.skip_existing and self.target.is_finished


class Finished(NamedTuple):
    """An outcome, the output's bytes, the picture as it came, and what became of its first page.

    Of a stack, the picture and the page are its projections: `top` rows from the top, and under
    them those from the side.
    """

    outcome: Outcome
    data: bytes
    picture: Picture
    image: Pixels
    decision: Decision
    kernel: Array
    top: int = 0


def deblur_file(job: Job, options: FileOptions, progress: Progress = no_progress) -> Finished:
    """The caller writes the output, or sends it on."""
    start, source, target = time.perf_counter(), job.source, job.target.path
    picture = read_picture(source, options.max_megapixels, job.data)
    check_output(target, picture)
    original, warnings = None, list(job.target.warnings)
    try:
        original = job.reference and original_of(picture, job.reference, options.max_megapixels)
    except InputError as error:
        if not options.is_one_of_many:
            raise
        warnings.append(str(error))
    with about(source):
        images, pages, stack = _restore_series(picture, options, progress)
    decisions = [decision for _, decision in pages]
    changed = [each for each in decisions if each.amount]
    warnings += [warning for each in decisions for warning in each.warnings]
    if changed or picture.is_in_a_series or picture.format != formats.for_output(target).name:
        written = replace(picture.with_pages(images), quality=options.quality)
        written.settings = options.digest() if picture.is_in_a_series else ""
        data, losses = encode_picture(target, written)
        warnings += picture.notes + losses
    else:  # a JPEG would lose a little by being saved again
        data = job.data or source.read_bytes()

    result, seen = (changed or decisions)[0], partial(as_seen, picture=picture)
    candidates = map(Candidate.of, result.candidates)
    words = stack.words if stack else str(result.description and seen(result.description))
    outcome = Outcome(
        source,
        target,
        "deblurred" if changed else "unchanged",
        words if changed else _why_not(result, options),
        result.verdict,
        len(result.estimate.kernel),
        round(time.perf_counter() - start, 3),
        tuple(dict.fromkeys(warnings)),
        None if result.confidence is None else round(result.confidence, 3),
        result.amount,
        result.description and seen(result.description),
        tuple((seen(c.description), c.score and round(c.score, 2)) for c in candidates),
    )
    if original is not None:
        pair = picture.shown(picture.pages[0]), picture.shown(images[0])
        outcome = replace(outcome, **figures(*pair, original))  # type: ignore[arg-type]
    if stack:
        return Finished(outcome, data, stack.before, *stack.after, stack.psf, stack.top)
    return Finished(outcome, data, picture, *pages[0], decisions[0].estimate.kernel)


def as_seen(description: Description, picture: Picture) -> Description:
    """An angle counts as the picture is seen, and its rows may be stored from the bottom up."""
    return description.upside_down() if picture.bottom_up else description


def _restore_series(
    picture: Picture, options: FileOptions, progress: Progress
) -> tuple[list[Pixels], list[Result], Stacked | None]:
    """The new pages, what became of each page or stack, and the first stack if there is one."""
    every = (picture if isinstance(options.kernel, Psf) else replace(picture, series=[])).stacks()
    images, found, stacks = dict[int, Pixels](), list[Result](), []
    for number, series in enumerate(every):
        report, part = portion(progress, number, len(every)), picture.part(series.pages)
        own = replace(options, voxel_size=options.voxel_size or series.voxel)
        stacks.append(stack := restore_stack(part, series, own, report))
        results = [stack.after] if stack else _restore_pages(part, own, report)
        new = stack.pages if stack else [image for image, _ in results]
        images.update(zip(series.pages, new, strict=True))
        found += results
    return [images[n] for n in sorted(images)], found, stacks[0]


def _restore_pages(picture: Picture, options: FileOptions, progress: Progress) -> list[Result]:
    pages, done = picture.masked_pages(), list[Result]()
    if options.linear is None:
        options = replace(options, linear=picture.linear)
    if isinstance(options.kernel, Description):
        options = replace(options, kernel=as_seen(options.kernel, picture))
    if options.shared_kernel and not options.shared and len(pages) > 1:
        options = replace(options, shared=blur_shared_by(pages, options))
    is_round = picture.is_full_circle and not isinstance(options.kernel, Field | Mapping)
    restore = _restore_panorama if is_round else _restore_page
    for number, page in enumerate(pages):
        done.append(restore(page, options, portion(progress, number, len(pages))))
        options = replace(options, listed=False, shown=0)
    return done


def _restore_panorama(page: Pixels, options: FileOptions, progress: Progress) -> Result:
    """A panorama's first columns are repeated after its last, so that its join is no border."""
    rows, cols = page.shape[:2]
    margin = min(rows // 8 + 16, (cols + 1) // 2)  # half of the longest blur that is looked for
    wider = page.take(range(cols + 2 * margin), 1, mode="wrap")
    image, decision = _restore_page(wider, options, progress)
    field = decision.estimate.field and replace(decision.estimate.field, shape=(rows, cols))
    decision = replace(decision, estimate=replace(decision.estimate, field=field))
    return np.roll(image[:, margin:-margin], margin, 1), decision


def _restore_page(page: Pixels, options: FileOptions, progress: Progress) -> Result:
    if options.shared:
        return remove_shared_blur(page, options.shared, options, progress)
    # Among many files, a size that does not fit gives the verdict "small", and no error.
    if (size := options.kernel_size) and options.is_one_of_many:
        options = replace(options, kernel_size=max(3, min(size, (min(page.shape[:2]) - 1) | 1)))
    return remove_blur(page, replace(options, shared_kernel=False), progress)


def blur_shared_by(pages: list[Pixels], options: FileOptions) -> Decision:
    some = pages[:: 1 + (len(pages) - 1) // MOST_FOR_SHARED_KERNEL]
    return find_blur(some, replace(options, listed=False, shown=0))


def _why_not(result: Decision, options: FileOptions) -> str:
    if result.verdict == "deblurred":
        return "the amount is 0; give a larger one"
    if result.verdict == "sharp" and result.confidence is None:
        return "the kernel is a single tap; give a wider one, or none"
    if result.verdict in ("soft", "uncertain") and options.removes_softness and not options.shared:
        return f"{result.reason}; --amount 1 uses the best guess all the same"
    if result.verdict == "uncertain" and options.shared:
        return f"{result.reason}; if the pictures differ in their blur, leave out --shared-kernel"
    if result.verdict == "sharp" and options.partial:
        return f"{result.reason}; try --region, or --amount 1 for the best guess"
    return f"{result.reason}; {_NEXT[result.verdict]}"
