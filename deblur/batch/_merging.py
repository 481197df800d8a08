"""Merging the frames that some files hold."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.batch._options import FileOptions
from deblur.io import (
    Guard,
    Picture,
    Records,
    Target,
    check_output,
    check_readable,
    check_writable,
    encode_picture,
    formats,
    is_folder,
    is_video,
    make_folder,
    pictures_in,
    read_picture,
    read_video,
    real,
    without_outputs,
    write_outputs,
)
from deblur.restore import SURPLUS, Frame, Merged, Unusable, describe, merge_burst

_MARK = "_merged"


class Burst(NamedTuple):
    """What was made. There is a name for each of the result's frames."""

    output: Path
    result: Merged
    names: list[str]
    picture: Picture  # the reference, as it came
    warnings: list[str]
    seconds: float


def frame_files(inputs: Sequence[Path]) -> list[Path]:
    """What was made from the frames is none, so that a command can be run twice."""
    found = [p for each in inputs for p in (pictures_in([each]) if is_folder(each) else [each])]
    for path in inputs:
        if not is_folder(path):
            check_readable(path)
    if not (files := without_outputs(list(dict.fromkeys(found)), Records())):
        raise InputError(f"{inputs[0]}: no pictures found; give {formats.NAMES} files")
    return files


def merge_target(
    inputs: Sequence[Path], files: list[Path], output: Path | None, guard: Guard
) -> Target:
    """By default it is named after the folder or the first file, and lies beside that."""
    if output and not is_folder(output):
        formats.for_output(output)
        return guard.claim(output, files, is_picture=True)
    suffix = ".png" if is_video(files[0]) else formats.true_suffix(files[0])
    if len(files) == 1 and getattr(formats.by_content(files[0]), "name", "") == "DICOM":
        suffix = ".tif"  # its header is that of many frames
    first = real(inputs[0]) if is_folder(inputs[0]) else files[0].with_suffix("")
    target = guard.free_name((output or first.parent) / f"{first.name}{_MARK}{suffix}", files)
    make_folder(target.path.parent)
    check_writable(target.path)
    return target


def merge_files(
    files: list[Path],
    target: Target,
    options: FileOptions,
    reference: Path | int | None,
    most: int,
    progress: Callable[[float], object],
) -> Burst:
    """A `reference` is one of the files, or the index of a frame."""
    start, names, descriptions = time.perf_counter(), list[str](), list[Picture]()
    if isinstance(reference, Path):
        files, reference = [reference, *(each for each in files if each != reference)], 0

    def frames() -> Iterator[Pixels | Frame]:
        for path in files:
            try:
                for name, picture in _frames_in(path, options.max_megapixels):
                    names.append(name)
                    descriptions.append(replace(picture, pages=[]))
                    yield picture.masked_pages()[0]
            except InputError as error:
                if len(files) == 1 or reference == len(names):
                    raise
                names.append(str(path))  # it keeps its number
                descriptions.append(Picture([]))
                yield Frame(reason=str(error).removeprefix(f"{path}: "))

    try:
        result, before = merge_burst(frames(), options, reference, most, progress)
    except Unusable as error:
        notes = "".join(f" ({names[n]}: {why})" for n, why in list(error.reasons.items())[:3])
        raise InputError(f"{files[0]}: {error}{notes}") from error
    warnings = list(target.warnings)
    for name, frame in zip(names, result.frames, strict=True):
        warnings += [f"left out {name}: {frame.reason}"] * (frame.reason not in ("", SURPLUS))
    picture = replace(descriptions[result.reference], pages=[np.asarray(before)])
    check_output(target.path, picture)
    written = replace(picture.with_pages([result.image]), quality=options.quality)
    written.settings = "a merge " + options.digest()
    data, losses = encode_picture(target.path, written)
    write_outputs([(target, data)], files)
    warnings += picture.notes + losses
    return Burst(target.path, result, names, picture, warnings, time.perf_counter() - start)


def burst_record(burst: Burst) -> dict[str, object]:
    """For JSON."""
    frames = [
        {
            "input": name,
            "used": frame.kernel is not None,
            "weight": round(frame.weight, 4),
            "description": None if frame.kernel is None else describe(frame.kernel).as_record(),
            "message": frame.reason,
        }
        for name, frame in zip(burst.names, burst.result.frames, strict=True)
    ]
    return {
        "output": burst.output,
        "status": "merged",
        "reference": burst.names[burst.result.reference],
        "frames": frames,
        "seconds": round(burst.seconds, 3),
        "warnings": burst.warnings,
    }


def _frames_in(path: Path, max_megapixels: float) -> Iterator[tuple[str, Picture]]:
    if is_video(path):
        for number, frame in enumerate(read_video(path, max_megapixels), 1):
            yield f"{path}, frame {number}", frame
        return
    picture = read_picture(path, max_megapixels)
    if len(picture.pages) == 1:
        yield str(path), picture
        return
    # What a DICOM's header or a stack's description says is true only of all the pages.
    for part in [each for each in picture.parts if each.home in ("DICOM", "TIFF")]:
        picture.leave(part.name)
        picture.parts.remove(part)
    for page in range(len(picture.pages)):
        yield f"{path}, frame {page + 1}", picture.part([page])
