"""`deblur basis FOLDER_OR_MATRIX`: sparse basis images, or an encoding with a saved basis."""

import time
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from . import _sets
from ._console import progress_bar, say, say_json

EPILOG = (
    "Writes basis.png, reconstructions.png and coefficients.csv. A fit adds convergence.png and "
    "model.npz, and --model adds matches.png."
)
_ALWAYS = ("basis.png", "reconstructions.png", "coefficients.csv")
_WHEN_FITTED = ("convergence.png", "model.npz")


def run(
    source: Annotated[
        Path, Argument(metavar="FOLDER_OR_MATRIX", help="Images, or a .npy, .npz or .mat file.")
    ],
    rank: Annotated[int | None, Option("--rank", "-r", help="How many basis images.")] = None,
    nonzero: _sets.Nonzero = 0.25,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="A folder. By default NAME_basis here.",
            metavar="FOLDER",
        ),
    ] = None,
    size: _sets.Size = None,
    colour: _sets.Colour = False,
    model: Annotated[
        Path | None, Option(help="Encode and recognise with this model.npz.", metavar="FILE")
    ] = None,
    reconstruct: Annotated[
        bool, Option("--reconstruct", help="Write each image's reconstruction as a picture.")
    ] = False,
    kind: _sets.Kind = "sparse-nmf",
    weight: _sets.Weight = None,
    method: Annotated[str, Option(help="The solver.", metavar="NAME")] = "stibpalm-sarah",
    printed: _sets.Printed = False,
    epochs: Annotated[float | None, Option(help="The most gradient work to spend.")] = None,
    seed: Annotated[int, Option(help="Decides the start and the batches.", min=0)] = 0,
    threads: _sets.Threads = None,
    overwrite: _sets.Overwrite = False,
    as_json: _sets.Json = False,
    quiet: _sets.Quiet = False,
) -> None:
    """Find sparse basis images that add up to every image of a set.

    Examples:
      deblur basis faces/ --rank 25                    writes faces_basis/
      deblur basis new/ --model faces_basis/model.npz  recognises new faces
    """
    if rank is None and model is None:
        raise BadParameter("give the number of basis images, like --rank 25", param_hint="--rank")
    shape, start = _sets.parse_size(size), time.perf_counter()

    from deblur.factor import Basis, clustering_accuracy, factorise, with_components
    from deblur.io import Form, about, write_outputs
    from deblur.optim import check_name

    from . import _results

    check_name(method)
    saved = Basis.load(model) if model else None
    own = saved.image_shape or () if saved else ()
    if saved and (
        rank not in (None, len(saved.components))
        or shape not in (None, own[:2])
        or (colour and not own[2:])
    ):
        raise BadParameter(
            "the model has its own rank, size and colour; leave them out", param_hint="--model"
        )
    folder = _sets.output_folder(source, output, "basis")
    if saved and own[0] > 1:  # a model of plain rows has no shape to give the images
        shape, colour = (own[0], own[1]), bool(own[2:])
    fit = partial(factorise, rank=rank or 0, kind=kind, nonzero=nonzero, weight=weight, seed=seed)
    fit = partial(fit, method=method, printed=printed, epochs=epochs, threads=threads)
    claim = partial(_sets.prepare, folder, is_named=output is not None, overwrite=overwrite)
    names = [*_ALWAYS, *(["matches.png"] if saved else _WHEN_FITTED)]
    inputs, labels, form = (
        [source, model or source],
        saved.labels if saved else (),
        Form(shape, colour),
    )
    with claim(names, inputs):  # first of all, since the reading may take minutes
        images = _sets.load(source, form, folder, threads, quiet=quiet, labels=labels)
        pictures = _results.picture_names(images.names) if reconstruct else []
        with claim(names + pictures, inputs + images.files) as targets:
            with about(source), progress_bar("fitting", hidden=quiet) as progress:
                if saved:
                    given = images.data, saved.kind, threads, saved.coefficients
                    basis = with_components(saved.components, *given)
                else:
                    basis = fit(images.data, progress=progress)
            basis = replace(basis, coefficients=basis.coefficients * images.unit)
            matches = _results.Matches.of(basis, saved) if saved else None
            clusters = basis.clusters(seed) if basis.kind == "graph-nmf" else None
            results = chain(
                _results.encode_results(images, basis, clusters, matches),
                zip(pictures, _results.encode_reconstructions(images, basis), strict=False),
            )
            write_outputs(((targets[name], data) for name, data in results), [source])
    for warning in matches.doubts(images) if matches else ():
        say(f"deblur: warning: {warning}", error=True)

    summary = {
        "input": source,
        "output": folder,
        "images": len(images.names),
        "image_shape": images.shape,
        "rank": len(basis.components),
        "kind": basis.kind,
        "relative_error": basis.relative_error,
        "skipped": [name for name, _ in images.skipped],
        "other_files": images.strays,
        "seconds": round(time.perf_counter() - start, 3),
    }
    line = (
        f"{source} -> {folder}: {len(images.names)} images of {images.shape[0]}x{images.shape[1]} "
        f"in {len(basis.components)} basis images, relative error {basis.relative_error:.4f}"
    )
    if clusters is not None and len(set(images.labels)) > 1:
        summary["clustering_accuracy"] = accuracy = clustering_accuracy(clusters, images.labels)
        line += f", clustering accuracy {accuracy:.1%}"
    if matches and (right := matches.verdicts(images.labels)):
        summary["accuracy"] = accuracy = sum(right.values()) / len(right)
        line += f", accuracy {accuracy:.1%}"
    if images.skipped or images.strays:
        line += f" (skipped: pictures {len(images.skipped)}, other files {images.strays})"
    if as_json:
        say_json(summary)
    elif not quiet:
        say(line)
