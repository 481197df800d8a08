"""`deblur PHOTO_OR_FOLDER...`: the options, and the choice between one file and many."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Exit, Option

from deblur import InputError, __version__

from ._console import say
from ._sets import OVERWRITE


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"deblur {__version__}")
        raise Exit


def _option(text: str, *names: str, panel: str, metavar: str | None = None) -> object:
    return Option(*names, help=text, rich_help_panel=panel, metavar=metavar)


BLUR, OUTPUT, MANY, RUN = "The blur", "Output", "Folders", "Running"


def run(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="PHOTO_OR_FOLDER...",
            help="Pictures, or folders of them. - is standard input.",
            readable=False,
        ),
    ],
    kernel_size: Annotated[
        int | None,
        _option(
            "An odd width that holds the blur, in pixels. Found automatically if not given. "
            "With it, a merely soft picture is sharpened too.",
            "--kernel-size",
            "-k",
            panel=BLUR,
            metavar="N",
        ),
    ] = None,
    kernel: Annotated[
        str | None,
        _option(
            "A known blur: a file (.npy, .npz, text or a picture), motion:LENGTH,ANGLE, "
            "disk:RADIUS or gaussian:SIGMA. Without numbers, they are fitted. For measured data, "
            "also a PSF with a z axis, stars, or widefield:APERTURE,NANOMETRES,INDEX.",
            panel=BLUR,
            metavar="BLUR",
        ),
    ] = None,
    voxel_size: Annotated[
        str | None,
        _option("A stack's, in micrometres, in place of its own.", panel=BLUR, metavar="Z,Y,X"),
    ] = None,
    amount: Annotated[
        float | None,
        _option(
            "The share of the change to make, from 0 to 1. 1 gives the best guess in full.",
            panel=BLUR,
            metavar="A",
        ),
    ] = None,
    candidate: Annotated[
        int | None,
        _option("Use the Nth best blur. --report and --json list them.", panel=BLUR, metavar="N"),
    ] = None,
    region: Annotated[
        str | None,
        _option("Estimate the blur from this part.", panel=BLUR, metavar="LEFT,TOP,WIDTH,HEIGHT"),
    ] = None,
    partial: Annotated[
        bool,
        _option("Also repair a moving subject, or what is out of focus.", "--partial", panel=BLUR),
    ] = False,
    strength: Annotated[
        float, _option("Above 1 is crisper and noisier; below 1 is smoother.", panel=BLUR)
    ] = 1.0,
    linear: Annotated[
        bool | None,
        _option(
            "The pixels count light, as an instrument's do. By default the data decides.",
            "--linear/--no-linear",
            panel=BLUR,
        ),
    ] = None,
    model: Annotated[
        Literal["default", "paper"],
        _option(
            "`paper` is problem (5.2) of the STiBPALM paper.",
            panel=BLUR,
            metavar="default|paper",
        ),
    ] = "default",
    method: Annotated[
        str,
        _option("Another solver, such as palm, on the paper's model.", panel=RUN, metavar="NAME"),
    ] = "stibpalm-sarah",
    printed: Annotated[
        bool, _option("Use the solver's settings as its paper prints them.", "--printed", panel=RUN)
    ] = False,
    output: Annotated[
        str | None,
        _option(
            "A file, a folder, or - for standard output. By default NAME_deblurred beside each.",
            "--output",
            "-o",
            panel=OUTPUT,
            metavar="PATH",
        ),
    ] = None,
    format: Annotated[
        str | None,
        _option("Write this format, such as png or jpg.", "--format", panel=OUTPUT, metavar="NAME"),
    ] = None,
    quality: Annotated[
        int | None,
        _option("From 1 to 100, for JPEG, WebP, AVIF and HEIC.", panel=OUTPUT, metavar="Q"),
    ] = None,
    save_kernel: Annotated[
        Path | None,
        _option(
            "Write the blur: .npy, .txt or a picture, or .npz if it varies.",
            panel=OUTPUT,
            metavar="FILE",
        ),
    ] = None,
    report: Annotated[
        Path | None,
        _option(
            "Show before, after and the blur: .html, or .png for one file.",
            panel=OUTPUT,
            metavar="FILE",
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        _option(
            "Print PSNR and SSIM against this original, or a folder of them.",
            panel=OUTPUT,
            metavar="SHARP",
        ),
    ] = None,
    overwrite: Annotated[bool, _option(OVERWRITE, "--overwrite", panel=OUTPUT)] = False,
    as_json: Annotated[
        bool, _option("Print a line of JSON for each file.", "--json", panel=OUTPUT)
    ] = False,
    quiet: Annotated[
        bool, _option("Print only errors and warnings.", "--quiet", "-q", panel=OUTPUT)
    ] = False,
    jobs: Annotated[
        int | None,
        _option("Files at a time. By default one for each core.", "--jobs", "-j", panel=MANY),
    ] = None,
    skip_existing: Annotated[
        bool, _option("Keep finished outputs, to resume.", "--skip-existing", panel=MANY)
    ] = False,
    shared_kernel: Annotated[
        bool,
        _option(
            "Estimate one blur from all the pictures or planes.", "--shared-kernel", panel=MANY
        ),
    ] = False,
    scheduler: Annotated[
        str | None, _option("Run on this Dask cluster.", panel=MANY, metavar="ADDRESS")
    ] = None,
    threads: Annotated[
        int | None, _option("Threads for each picture. All cores for a single file.", panel=RUN)
    ] = None,
    seed: Annotated[int, _option("Decides which patches are sampled.", panel=RUN)] = 0,
    max_megapixels: Annotated[float, _option("Refuse larger pictures.", panel=RUN)] = 250.0,
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> int:
    """Remove unknown blur from photographs.

    Examples:
      deblur photo.jpg                       writes photo_deblurred.jpg
      deblur photo.jpg --kernel-size 11      the blur is at most 11 pixels wide
      deblur photos/ -o sharp/               a folder; fine ones are copied
      deblur photo.jpg --report report.html  shows the other candidates too
      deblur photo.jpg --kernel disk:4       a blur that you know

    Other commands, each with its own --help:
      deblur inspect   lists pictures by their blur
      deblur merge     makes one sharp picture from a burst
      deblur basis     finds sparse basis images in a folder of faces
      deblur compare   compares solvers
    """
    box = None if region is None else _parse_region(region)
    if jobs is not None and jobs < 1:
        raise BadParameter("it must be at least 1", param_hint="--jobs")
    if not max_megapixels > 0:
        raise BadParameter("it must be above 0", param_hint="--max-megapixels")
    voxel, arguments = None if voxel_size is None else _parse_voxel(voxel_size), locals()

    from deblur.batch import FileOptions
    from deblur.io import about, is_folder, with_wildcards

    from . import _memory, _one, _pipes
    from ._voice import Voice

    _memory.widen_heap()
    inputs, voice = with_wildcards(inputs), Voice(as_json, quiet)
    options = FileOptions.from_arguments(arguments, region=box, voxel_size=voxel)
    with about(inputs[0]):
        options.check()
    for note in options.kernel_notes:
        say(f"deblur: note: {kernel}: {note}", error=True)
    if len(inputs) == 1 and not is_folder(inputs[0]) and not scheduler:
        return _one.run(inputs[0], options, voice)
    if any(map(_pipes.is_pipe, [*inputs, Path(output or ".")])):
        raise InputError("-: a pipe takes one input; give it alone, or name files and a folder")

    from . import _many

    return _many.run(inputs, options, voice, jobs, scheduler)


def _parse_voxel(text: str) -> tuple[float, float, float]:
    try:
        deep, down, across = map(float, text.split(","))
    except ValueError:
        raise BadParameter(
            f"{text!r} is not Z,Y,X in micrometres", param_hint="--voxel-size"
        ) from None
    return deep, down, across


def _parse_region(text: str) -> tuple[int, int, int, int]:
    try:
        left, top, width, height = map(int, text.split(","))
    except ValueError:
        raise BadParameter(
            f"{text!r} is not LEFT,TOP,WIDTH,HEIGHT in pixels", param_hint="--region"
        ) from None
    return left, top, width, height
