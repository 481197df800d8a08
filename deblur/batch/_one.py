"""Deblurring one file: read, restore, write."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from deblur._typing import Pixels
from deblur.io import (
    MAX_MEGAPIXELS,
    Picture,
    Target,
    about,
    check_output,
    formats,
    read_picture,
    write_bytes,
    write_picture,
)
from deblur.optim import DEFAULT_METHOD
from deblur.restore import (
    Deblurred,
    Finding,
    Known,
    Model,
    Region,
    deblur,
    find_blur,
    upside_down,
    with_kernel,
    with_shared,
)

MOST_FOR_SHARED_KERNEL = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """What to do with each picture. `lenient` calls it too small if the kernel is larger."""

    kernel_size: int | None = None
    kernel: Known | None = None
    shared_kernel: bool = False  # among its pages
    shared: Finding | None = None  # the blur that was found in them, or in many files
    strength: float = 1.0
    region: Region | None = None
    partial: bool = False
    linear: bool | None = None
    model: Model = "default"
    method: str = DEFAULT_METHOD
    printed: bool = False
    seed: int = 0
    threads: int | None = None
    max_megapixels: float = MAX_MEGAPIXELS
    lenient: bool = False


@dataclass(frozen=True)
class Outcome:
    """What became of one file.

    Attributes
    ----------
    input, output
        The output is None where nothing was written.
    status
        "unchanged" means that the output has the input's pixels.
    message
        Why, unless it was deblurred.
    verdict, confidence
        As in `Deblurred`, where a blur was looked for.
    warnings
        Doubts about the kernel, and whatever the output's format could not hold.
    """

    input: Path
    output: Path | None
    status: Literal["deblurred", "unchanged", "skipped", "failed"]
    message: str = ""
    verdict: str | None = None
    kernel_size: int | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    confidence: float | None = None


class Finished(NamedTuple):
    """An outcome, with the first page before and after as a viewer would show it."""

    outcome: Outcome
    before: Pixels
    result: Deblurred
    stored: Deblurred  # the same, with its rows in the order of the file


def deblur_file(
    source: Path,
    target: Target,
    options: Options,
    progress: Callable[[float], object] | None = None,
) -> Finished:
    """The target is one that a `Guard` has allowed."""
    start = time.perf_counter()
    picture = read_picture(source, options.max_megapixels)
    check_output(target.path, picture)
    if options.linear is None:
        options = replace(options, linear=picture.linear)
    results: list[Deblurred] = []

    def page_progress(share: float) -> None:
        if progress:
            progress((len(results) + share) / len(picture.pages))

    with about(source):
        pages = picture.masked_pages()
        if options.shared_kernel and len(pages) > 1:
            options = replace(options, shared=blur_shared_by(pages, options))
        for page in pages:
            results.append(_restore(page, options, page_progress))

    changed = [result for result in results if result.verdict == "deblurred"]
    warnings = [*target.warnings, *(warning for result in results for warning in result.warnings)]
    if changed or formats.by_content(source) is not formats.by_suffix(target.path):
        restored = picture.with_pages([result.image for result in results])
        warnings += picture.notes + write_picture(target.path, restored, [source])
    else:  # a JPEG would lose a little by being saved again
        write_bytes(target.path, source.read_bytes(), [source])
    lead = (changed or results)[0]
    outcome = Outcome(
        source,
        target.path,
        "deblurred" if changed else "unchanged",
        lead.reason + _hint(lead, options),
        lead.verdict,
        len(lead.kernel),
        round(time.perf_counter() - start, 3),
        tuple(dict.fromkeys(warnings)),
        None if lead.confidence is None else round(lead.confidence, 3),
    )
    return Finished(
        outcome, picture.shown(picture.pages[0]), _shown(results[0], picture), results[0]
    )


def _shown(result: Deblurred, picture: Picture) -> Deblurred:
    result = replace(result, image=picture.shown(result.image))
    if not picture.bottom_up:
        return result
    field = result.field and upside_down(result.field)
    return replace(result, kernel=result.kernel[::-1], field=field)


def _hint(result: Deblurred, options: Options) -> str:
    if (
        result.verdict not in ("sharp", "uncertain")
        or options.partial
        or options.kernel is not None
    ):
        return ""
    if options.shared:
        return "; if the pictures differ in their blur, leave out --shared-kernel"
    return "; if only a part is blurred, try --partial"


def blur_shared_by(pages: list[Pixels], options: Options) -> Finding:
    return find_blur(
        pages[:: 1 + (len(pages) - 1) // MOST_FOR_SHARED_KERNEL],
        options.kernel_size,
        region=options.region,
        linear=options.linear,
        seed=options.seed,
        threads=options.threads,
    )


def _restore(page: Pixels, options: Options, progress: Callable[[float], object]) -> Deblurred:
    if options.shared:
        return with_shared(
            page,
            options.shared,
            strength=options.strength,
            linear=options.linear,
            threads=options.threads,
            progress=progress,
        )
    if options.kernel is not None:
        return with_kernel(
            page,
            options.kernel,
            strength=options.strength,
            linear=options.linear,
            threads=options.threads,
            progress=progress,
        )
    size = options.kernel_size
    if size and options.lenient:
        size = max(3, min(size, (min(page.shape[:2]) - 1) | 1))
    return deblur(
        page,
        size,
        strength=options.strength,
        region=options.region,
        partial=options.partial,
        linear=options.linear,
        model=options.model,
        method=options.method,
        printed=options.printed,
        seed=options.seed,
        threads=options.threads,
        progress=progress,
    )
