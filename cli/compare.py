"""`deblur compare INPUT`: several methods from one start, as curves and a table."""

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from deblur import InputError

from . import _sets
from ._console import progress_bar, say, say_json

if TYPE_CHECKING:
    from deblur.optim import Score
    from deblur.restore import PaperProblem

EPILOG = (
    "Methods: palm, ipalm, tipalm, btipalm, bpg, bpge; spring, ispalm, stibpalm, bstipalm, bpsg or "
    "bpsge with -sgd, -saga, -sarah or -svrg; heavy-ball, alone or with -cyclic, -random or "
    "-decentralised."
)


def run(
    source: Annotated[
        Path,
        Argument(
            metavar="PHOTO_OR_FOLDER_OR_MATRIX", help="A photo to deblur, or a set to factorise."
        ),
    ],
    methods: Annotated[
        str, Option("--methods", "--method", help="Names with commas, or `all`.", metavar="A,B")
    ] = "palm,ipalm,tipalm,spring-sarah,ispalm-sarah,stibpalm-sarah",
    epochs: Annotated[float, Option(help="The gradient work that each may spend.")] = 20,
    seeds: Annotated[int, Option(help="Runs of each stochastic method.", min=1)] = 3,
    seed: Annotated[int, Option(help="Decides the start, and is the first seed.", min=0)] = 0,
    printed: _sets.Printed = False,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A folder. By default NAME_compare here.", metavar="FOLDER"),
    ] = None,
    kernel_size: Annotated[int, Option("--kernel-size", "-k", help="For a photo.")] = 11,
    rank: Annotated[int | None, Option("--rank", "-r", help="For a set.")] = None,
    nonzero: _sets.Nonzero = 0.25,
    kind: _sets.Kind = "sparse-nmf",
    weight: _sets.Weight = None,
    size: _sets.Size = None,
    colour: _sets.Colour = False,
    threads: _sets.Threads = None,
    overwrite: _sets.Overwrite = False,
    as_json: _sets.Json = False,
    quiet: _sets.Quiet = False,
) -> None:
    """Compare solvers on the paper's deblurring model, or on a factorisation.

    Examples:
      deblur compare faces/ --rank 25
      deblur compare photo.png --methods palm,stibpalm-sarah
    """
    if not 0 < epochs < float("inf"):
        raise BadParameter("it must be above 0", param_hint="--epochs")
    resize = _sets.parse_size(size)

    from threadpoolctl import threadpool_limits

    from deblur import optim, plots
    from deblur.factor import SIGNED, Matrix, set_up
    from deblur.io import MATRIX_SUFFIXES, Form, about, is_folder, write_outputs
    from deblur.optim import METHODS, ProxProblem, check_name

    names = METHODS if methods == "all" else [*dict.fromkeys(map(str.strip, methods.split(",")))]
    for name in names:
        check_name(name)
    folder, shape, inputs = _sets.output_folder(source, output, "compare"), None, [source]
    problem: ProxProblem
    with about(source):
        if not (is_folder(source) or source.suffix.lower() in MATRIX_SUFFIXES):
            problem = photo = _photo_problem(source, kernel_size)
            start, tuning = photo.start, photo.tuning(printed=printed)
        elif rank is None:
            raise InputError("a set of images needs a rank; add one, like --rank 25")
        else:
            images = _sets.load(source, Form(resize, colour), folder, threads, quiet=quiet)
            matrix, shape = Matrix(images.data, signed=kind in SIGNED), images.shape
            inputs += images.files
            problem, start, tuning = set_up(
                matrix, rank, kind, nonzero, weight, seed, printed=printed
            )
    pictures = "bases.png" if shape else "kernels.png"
    files = ["epochs.png", "seconds.png", "results.csv", pictures]
    with (
        _sets.prepare(
            folder, files, inputs, is_named=output is not None, overwrite=overwrite
        ) as targets,
        threadpool_limits(threads),
        progress_bar("comparing", hidden=quiet) as progress,
    ):
        runs = optim.compare(
            names,
            problem,
            start,
            tuning,
            epochs=epochs,
            seeds=range(seed, seed + seeds),
            printed=printed,
            progress=progress,
        )
        scores, block = optim.scores(runs), 0 if shape else 1
        found = {
            s.method + " (diverged)" * s.diverged: runs[s.method][0].point[block] for s in scores
        }
        figures = {f"{measure}.png": plots.race(runs, measure) for measure in ("epochs", "seconds")}
        figures[pictures] = plots.recovered(found, shape)
        results = {name: plots.encode(figure, Path(name)) for name, figure in figures.items()}
        csv.writer(table := io.StringIO()).writerows([optim.Score._fields, *scores])
        results["results.csv"] = table.getvalue().encode()
        write_outputs([(targets[name], data) for name, data in results.items()], [source])
    if as_json:
        say_json({"results": [score._asdict() for score in scores]})
    elif not quiet:
        _print(scores)
        say(f"curves, {pictures} and results.csv are in {folder}")


def _photo_problem(source: Path, size: int) -> "PaperProblem":
    """The printed model of the photo's grey."""
    from deblur.io import read_picture
    from deblur.restore import Options, PaperProblem, Photo

    (options := Options(kernel_size=size)).check()
    photo = Photo(read_picture(source).pages[0])
    options.check_fits(photo.shape)
    return PaperProblem(photo.planes(photo.whole).mean(0, keepdims=True), size)


def _print(scores: "list[Score]") -> None:
    say(f"{'method':25}{'objective':>12}{'spread':>10}{'epochs':>8}{'seconds':>9}{'restarts':>10}")
    for name, objective, spread, epochs, seconds, restarts, diverged in scores:
        result = f"{'diverged':>12}{'':10}" if diverged else f"{objective:12.6g}{spread:10.2g}"
        say(f"{name:25}{result}{epochs:8.1f}{seconds:9.3f}{restarts:10.1f}")
