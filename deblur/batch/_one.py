"""Deblurring one file: read, restore, write."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from deblur._typing import Pixels
from deblur.io import (
    MAX_MEGAPIXELS,
    about,
    check_output,
    check_writable,
    format_of_content,
    format_of_suffix,
    read_picture,
    write_bytes,
    write_picture,
)
from deblur.optim import DEFAULT_METHOD
from deblur.restore import Deblurred, Model, Region, deblur, with_kernel


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """What to do with each picture. `lenient` calls it too small if the kernel is larger."""

    kernel_size: int | None = None
    kernel: Pixels | None = None
    strength: float = 1.0
    region: Region | None = None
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
        As in `Deblurred`, where the picture was judged.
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
    """An outcome, with the first page before and after."""

    outcome: Outcome
    before: Pixels
    result: Deblurred


def deblur_file(
    source: Path, target: Path, options: Options, progress: Callable[[float], object] | None = None
) -> Finished:
    start = time.perf_counter()
    picture = read_picture(source, options.max_megapixels)
    check_output(target, picture)
    check_writable(target, [source])
    results: list[Deblurred] = []

    def page_progress(share: float) -> None:
        if progress:
            progress((len(results) + share) / len(picture.pages))

    with about(source):
        for page in picture.masked_pages():
            results.append(_restore(page, options, page_progress))

    changed = [result for result in results if result.verdict == "deblurred"]
    warnings = [warning for result in results for warning in result.warnings]
    if changed or format_of_content(source) is not format_of_suffix(target):
        restored = picture.with_pages([result.image for result in results])
        warnings += picture.notes + write_picture(target, restored)
    else:  # a JPEG would lose a little by being saved again
        write_bytes(target, source.read_bytes())
    lead = (changed or results)[0]
    outcome = Outcome(
        source,
        target,
        "deblurred" if changed else "unchanged",
        lead.reason,
        lead.verdict,
        len(lead.kernel),
        round(time.perf_counter() - start, 3),
        tuple(dict.fromkeys(warnings)),
        None if lead.confidence is None else round(lead.confidence, 3),
    )
    return Finished(outcome, picture.pages[0], results[0])


def _restore(page: Pixels, options: Options, progress: Callable[[float], object]) -> Deblurred:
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
        linear=options.linear,
        model=options.model,
        method=options.method,
        printed=options.printed,
        seed=options.seed,
        threads=options.threads,
        progress=progress,
    )
