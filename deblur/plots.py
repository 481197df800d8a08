"""Reports and convergence curves, as matplotlib figures. Private to the command."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deblur._typing import Array, Pixels
from deblur.io import Picture, Shape
from deblur.optim import History, Solution
from deblur.restore import Decision, Merged, Photo, as_box, best_windows
from deblur.sheets import basis_mosaic, draw_field, draw_kernels

__all__: list[str] = []
_REPORT_INCHES = 13, 8.6


def encode(figure: Figure, path: Path) -> bytes:
    """In the format that the name asks for."""
    figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:].lower(), dpi=100)
    return buffer.getvalue()


def report(picture: Picture, image: Pixels, result: Decision, top: int = 0) -> Figure:
    """Before and after, whole and close up, with the kernel and the convergence.

    Of a stack, `top` rows show it from the top and the rest from the side.
    """
    figure, estimate = Figure(_REPORT_INCHES, layout="constrained"), result.estimate
    axes = figure.subplots(2, 3, width_ratios=[4, 4, 3])
    before = Photo(picture.masked_pages()[0])
    rows, cols = before.shape
    after = f"After, with an amount of {result.amount:g}"
    after = fill(f"Unchanged: {result.reason}", 50) if result.reason else after
    photos = before, before.with_array(image)
    if top:
        for photo, title, (upper, lower) in zip(photos, ("Before", after), axes.T, strict=False):
            planes = photo.planes(photo.whole)
            _show(upper, planes[:, :top], picture, f"{title}, from the top", "antialiased")
            _show(lower, planes[:, top + 2 :], picture, "From the side", "antialiased")
    else:
        _compare(axes, picture, photos, ("Before", after))
    kernel, history, title = estimate.kernel, estimate.history, "Kernel, {0} x {0}"
    if result.reason and result.shown:
        kernel, history = result.shown[0].kernel, result.shown[0].history
        title = "Best guess, {0} x {0}\n--amount 1 uses it"
    if estimate.field and len(estimate.field.kernels) > 1:
        ground = _overview(before).mean(0).clip(0, 1)
        extent, taps = (0, cols, rows, 0), draw_field(estimate.field)
        axes[0, 2].imshow(ground, cmap="gray", vmin=0, vmax=2.5, extent=extent)
        axes[0, 2].imshow(taps, cmap="autumn", alpha=(3 * taps).clip(0, 1), extent=extent)
        axes[0, 2].set_title("Kernels on their places, enlarged")
    elif kernel.max() < 1:
        axes[0, 2].imshow(kernel, cmap="magma")
        axes[0, 2].set_title(title.format(len(kernel)))
    else:
        axes[0, 2].set_axis_off()
    if picture.bottom_up:
        axes[0, 2].invert_yaxis()
    _curve(axes[1, 2], history)
    return figure


def burst(picture: Picture, result: Merged, names: Sequence[str]) -> Figure:
    """The reference and the result, whole and close up, over each frame's kernel and weight."""
    figure, before = Figure(_REPORT_INCHES, layout="constrained"), Photo(picture.masked_pages()[0])
    pictures, strip = np.ravel(figure.subfigures(2, height_ratios=[5, 1], squeeze=False))
    after = before.with_array(result.image)
    _compare(pictures.subplots(2, 2), picture, (before, after), ("The reference", "Merged"))
    used = {n: each.kernel for n, each in enumerate(result.frames) if each.kernel is not None}
    kernels = draw_kernels(list(used.values()))
    for axes, number, kernel in zip(strip.subplots(1, len(used)), used, kernels, strict=True):
        axes.imshow(kernel, cmap="magma", origin="lower" if picture.bottom_up else "upper")
        name = Path(names[number]).name.encode(errors="replace").decode()  # it may not be UTF-8
        title = f"{name[-16:]}\nweight {result.frames[number].weight:.0%}"
        axes.set_title(title, fontsize="small", parse_math=False)
        axes.set_axis_off()
    return figure


def race(runs: Mapping[str, Sequence[Solution]], measure: str) -> Figure:
    figure = Figure((8, 5), layout="constrained")
    draw_race(figure.subplots(), runs, measure)
    return figure


def draw_race(axes: Axes, runs: Mapping[str, Sequence[Solution]], measure: str) -> None:
    """The objective against "epochs" or "seconds": a method's mean, and its seeds' range."""
    lows, settled = [], []
    for index, (name, solutions) in enumerate(runs.items()):
        histories = [solution.history for solution in solutions]
        work = np.linspace(0, max(getattr(each, measure)[-1] for each in histories), 300)
        curves = np.array(
            [np.interp(work, getattr(each, measure), each.objective) for each in histories]
        )
        failed = any(solution.status == "diverged" for solution in solutions)
        colour, dashes = colormaps["tab10"](index % 10), ("-", "--", ":", "-.")[index // 10 % 4]
        label = f"{name} (diverged)" if failed else name
        marker = {"marker": "x", "markevery": [-1]} if failed else {}
        axes.plot(work, curves.mean(0), dashes, color=colour, label=label, **marker)  # type: ignore[arg-type]
        axes.fill_between(work, curves.min(0), curves.max(0), color=colour, alpha=0.15, lw=0)
        lows.append(curves.min())
        settled.append(min(curves[0, 0], curves.mean(0)[15]))
    low, high = min(lows), max(settled)
    if 0 < low < high:  # the first steps would flatten all the rest
        axes.set(yscale="log", ylim=(low / (high / low) ** 0.05, high * (high / low) ** 0.1))
    axes.set(xlabel=measure, ylabel="objective")
    axes.legend(fontsize="small", loc="upper right", ncols=1 + len(runs) // 16)


def recovered(found: Mapping[str, Array], shape: Shape | None) -> Figure:
    """Each method's basis of images of `shape`, or without a shape, its kernel."""
    columns = math.ceil(math.sqrt(len(found)))
    rows, inches = math.ceil(len(found) / columns), 4 if shape else 2.5
    figure = Figure((inches * columns, (inches + 0.3) * rows), layout="constrained")
    for index, (name, values) in enumerate(found.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        if shape:
            axes.imshow(basis_mosaic(values, shape), interpolation="nearest")
        else:
            axes.imshow(values, cmap="magma", vmin=0)
        axes.set(title=name, xticks=[], yticks=[])
    return figure


def _compare(
    axes: Iterable[Iterable[Axes]], picture: Picture, photos: Sequence[Photo], titles: Sequence[str]
) -> None:
    """Two rows of axes get the photos whole, and close up."""
    (upper, lower), (rows, cols) = axes, photos[0].shape
    side = min(rows, cols, int(np.clip(min(rows, cols) / 3, 48, 300)))
    crop = best_windows(photos[0], as_box(None, (rows, cols)), (side, side), 1)[0]
    place = f"{side} pixels from ({crop[1].start}, {crop[0].start})"
    for photo, title, whole, near in zip(photos, titles, upper, lower, strict=False):
        _show(whole, _overview(photo), picture, title, "antialiased")
        _show(near, photo.planes(crop), picture, place, "nearest")


def _overview(photo: Photo) -> Array:
    (rows, cols), stride = photo.shape, max(photo.shape) // 1000 + 1
    return photo.planes((slice(0, rows, stride), slice(0, cols, stride)))


def _show(axes: Axes, planes: Array, picture: Picture, title: str, interpolation: str) -> None:
    pixels, shades = np.moveaxis(planes, 0, 2).clip(0, 1), "gray_r" if picture.inverted else "gray"
    axes.imshow(pixels, cmap=shades, vmin=0, vmax=1, interpolation=interpolation)
    axes.set(title=title, xticks=[], yticks=[])
    if picture.bottom_up:
        axes.invert_yaxis()


def _curve(axes: Axes, history: History) -> None:
    if not history.epochs.size:
        axes.set_axis_off()
        return
    axes.plot(history.epochs, history.objective, marker="." if len(history.epochs) < 60 else "")
    axes.set(xlabel="epochs", ylabel="objective", title="Convergence")
    if history.objective.min() > 0:
        axes.set_yscale("log")
