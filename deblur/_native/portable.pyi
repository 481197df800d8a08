"""Arrays are C-contiguous, and all float32 or all float64. Long loops release the GIL."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from deblur._typing import Array, Indices, Pixels

WIDTH_UNIT: int

def widest_pack() -> int:
    """The bytes in this CPU's widest vectors: 32 with AVX2 and FMA, 64 with AVX-512, else 16."""

class Fourier:
    """Circular filters on one grid. It owns work space, so it serves one thread at a time.

    The sides are products of twos, threes and fives, and the width a multiple of `WIDTH_UNIT`.
    Inputs are padded with zeros to the grid, and `out` receives the result's top left corner.
    Spectra and gains are flat, in an order of the grid's own.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    def __init__(self, shape: Sequence[int], dtype: DTypeLike) -> None: ...
    def spectrum(self, image: Array) -> Array:
        """The transform, for `convolve` and `real_part`."""
    def real_part(self, spectrum: Array) -> Array:
        """The DFT's real part, as a gain."""
    def power(self, image: Array) -> Array:
        """The DFT's squared magnitude, as a gain."""
    def slope_power(self, image: Array, weights: Array) -> Array:
        """The `power` of sqrt(weights) times the differences down, plus that of those across."""
    def convolve(self, image: Array, spectrum: Array, out: Array, correlate: bool = False) -> None:
        """Convolve or correlate `image` with the array that `spectrum` came from."""
    def sum_spectrum(self, image: Array, spectrum: Array, other: Array) -> Array:
        """The `spectrum` of what `convolve` would give on the whole grid, plus `other`."""
    def filter(self, image: Array, gain: Array, out: Array) -> None:
        """Multiply each frequency of `image` by its gain."""

    def divide(
        self,
        image: Array,
        power: Array,
        edges: Array,
        terms: tuple[float, float, float],
        scale: float,
        out: Array,
    ) -> None:
        """`filter` with the gain scale / (power + a + b edges + c edges power): those terms."""

    def descend(
        self,
        start: Array,
        spectrum: Array,
        power: Array,
        edges: Array,
        terms: tuple[float, float, float],
        scale: float,
        bounds: tuple[float, float],
        out: Array,
    ) -> None:
        """`start` plus what `divide` makes of the array that `spectrum` came from, in bounds."""

class Misfit:
    """The data term on patches up to `patch_shape`: by FFT on `fourier`, or directly without."""

    def __init__(
        self,
        patch_shape: Sequence[int],
        kernel_size: int,
        dtype: DTypeLike,
        fourier: Fourier | None = None,
    ) -> None: ...
    def evaluate(
        self,
        image: Array,
        kernel: Array,
        observed: Array,
        weights: Array,
        boxes: Indices,
        flat: float,
        edges: float,
        image_gradient: Array | None = None,
        kernel_gradient: Array | None = None,
    ) -> float:
        """The sum over the boxes of weights (flat r^2 + edges |Dr|^2) / 2.

        The residual r is the 'valid' convolution of `image` and `kernel`, less `observed`. A box
        is (top, left, rows, columns) in `observed`. Gradients are added to the arrays given.
        """

    def power(self, kernel: Array) -> Array:
        """As the grid's, but from the transform that the other methods use."""

    def slope_spectrum(
        self,
        image: Array,
        kernel: Array,
        observed: Array,
        weights: Array,
        edges: float,
        sigma: float,
        eta: float,
    ) -> Array:
        """Of the image's gradient in `evaluate` on one whole box, plus eta `edge_penalty`'s."""

def edge_penalty(image: Array, sigma: float, isotropic: bool) -> float:
    """The sum of log(1 + sigma v^2), where v is each difference, or each gradient's length.

    A gradient belongs to a cell of 2 x 2 pixels: v^2 is half the sum of its four sides' squares.
    """

def add_edge_gradient(
    image: Array, sigma: float, isotropic: bool, weight: float, gradient: Array
) -> None:
    """Add `weight` times the gradient of `edge_penalty`."""

def texture_penalty(image: Array, sigma: float) -> float:
    """The sum of log(1 + sigma v^2) / 16 over the AC cosine coefficients of all 4 x 4 blocks."""

def add_texture_gradient(image: Array, sigma: float, weight: float, gradient: Array) -> None:
    """Add `weight` times the gradient of `texture_penalty`."""

def mix_colours(matrix: Array, planes: Array, out: Array) -> None:
    """out = matrix @ planes, for three flat planes."""

def project_colours(matrix: Array, planes: Array, low: float, high: float) -> None:
    """planes = matrix @ clip(matrix.T @ planes, low, high), for three flat planes."""

def to_light(values: Array, toe: float, light: Array) -> None:
    """light = max(values + toe, 0.025)^2, on flat arrays."""

def to_roots(light: Array) -> None:
    """The square root in place, and at least 0.025."""

def residual_pull(
    predicted: Array,
    observed: Array,
    weights: Array,
    clipped: Array,
    toe: float,
    in_light: bool,
    knee: float,
    pull: Array,
) -> None:
    """The slope of Huber's loss at predicted - toe - observed, times the weights, on flat arrays.

    It is not positive where `observed` is above `clipped`. If `in_light`, it is divided by
    `predicted`, which carries it back through a square root.
    """

def through_square(
    spread: Array,
    image: Array,
    roots: Array,
    toe: float,
    darkest: float,
    bend: float,
    damping: Array,
) -> None:
    """Multiply `spread` by u = max(image + toe, 0.025), and write each pixel's damping.

    That is 1 / (1 + bend ((u / roots - 1)^2 + max(spread, 0))) in the worst plane, with the borders
    of `roots` drawn out to the image's size. It is 0 where every plane presses on `darkest`.
    """

def damped_move(move: Array, gradient: Array, damping: Array, step: float, centre: Array) -> None:
    """move = centre + damping move - (1 - damping) step gradient, on flat arrays."""

def project_box(values: Array, low: float, high: float) -> None: ...
def project_simplex(values: Array) -> None: ...
def project_l1_ball(values: Array) -> None: ...
def clip_and_rescale(values: Array) -> None: ...
def nonnegative_step(
    fourier: Fourier, metric: Array, centre: Array, gradient: Array, iterations: int
) -> Array:
    """Approach the x >= 0 that minimises <gradient, x> + |x - centre|^2 / 2 in a metric, by FISTA.

    The metric is a gain on `fourier`.
    """

def add_tap_terms(
    kernel: Array,
    data_slope: Array,
    distance: Array,
    nearby: Array,
    sample: Indices,
    level: float,
    threshold: float,
    smoothness: float,
    compactness: float,
    gradient: Array,
) -> None:
    """Add `data_slope`, level (smoothness D'D kernel + compactness max(kernel) distance), a push.

    The push keeps a tap at zero unless `data_slope` stands out there by `threshold` deviations of
    its noise. That is measured on the emptiest taps of `sample`, and the push fades where the
    kernel, smoothed by `nearby`, is bright. A tap at a negative distance is held at zero.
    """

def spreading_slope(kernel: Array, weight: float, out: Array) -> float:
    """Write the gradient of weight log |kernel|_3, and return about its curvature."""

def tap_metric(
    fourier: Fourier,
    kernel: Array,
    gram: Array,
    edges: Array,
    following: tuple[float, float, float],
    terms: tuple[float, float, float],
) -> Array:
    """scale (gram (held + (1 - held) left) + rough edges + bend), as a gain.

    left = prior / (|K|^2 (1 + data edges) + prior), and prior = stiffness (edges + 0.001).
    `following` is (data, stiffness, held), and `terms` is (rough, bend, scale).
    """

def edge_terms(images: Array, residuals: Array, out: Array) -> None:
    """Five stacks like `residuals`, from them and from what they show of the larger images.

    With central differences d and a of the images: the residuals' squared slopes, d^2 + a^2,
    d^2 - a^2, 2 d a, and the images' own squared slopes.
    """

def inlier_weights(
    usable: Array,
    edges: Array,
    nearby: Array,
    means: Array,
    strengths: tuple[float, float, float],
    out: Array,
) -> None:
    """Lower `usable` where the error is high, no edge is near, or too many edges run alike.

    `means` is local means of the first four `edge_terms`, and is overwritten. `edges` is the second
    of them, and `nearby` a wider mean of it. `strengths` is a recipe's outliers, dominance and
    squareness. The arrays are flat.
    """

def smooth(planes: Array, taps: Array, out: Array) -> None:
    """Means with the weights `taps` down and across, over the pixels that exist."""

def resample(
    planes: Array, top: float, left: float, stride: float, drawn_out: bool, out: Array
) -> None:
    """Linear interpolation, whose tent widens with `stride`, the width of a new pixel.

    The first new pixel's corner is at (top, left). Beyond the planes are zeros, or their border.
    """

def path_errors(
    points: Array, turn: float, fade: Array, targets: Array, errors: Array, slopes: Array
) -> None:
    """The sum of |fade gain - target|^2 for paths of (places, paths, instants, 2), and its slopes.

    A path's gain at (u, v) is the mean of exp(i turn (u down + v across)). `targets` is
    (places, u, v, 4): the real and imaginary parts at (u, v), and then at (u, -v).
    """

def band_likeness(
    points: Array,
    lengths: Array,
    turn: float,
    floor: float,
    frequencies: Array,
    trends: Array,
    transforms: Array,
    lags: Array,
    out: Array,
    slopes: Array,
) -> None:
    """The cosine between a target and the weighted cepstrum of each path of (paths, instants, 2).

    The power is |gain|^2 + floor / (1 + 2 frequency length), with gains as for `path_errors`.
    `frequencies` is their sizes, and a mask on the logarithm. That has an even part and an odd
    one. Each loses five orthonormal `trends`, and goes through its own of `transforms[0]` along
    both axes; `transforms[1]` is their transposes. `lags` is the weights, and the target's parts.
    `out` receives the cosines and their slopes in `lengths`, and `slopes` those in `points`.
    """

def block_means(pixels: Pixels, table: Array, factor: int, out: Array) -> None:
    """The means of table[pixels] over square blocks, from (rows, columns, channels) to planes."""

def shear(poses: Array, shifts: Array, kernels: Array, adjoint: bool = False) -> None:
    """Add poses[t], moved by shifts[p, t] from the middle, to kernels[p], for every p and t.

    A shift is (down, across), and is interpolated linearly. The adjoint adds to `poses` instead.
    """

def doubled(plane: Array, out: Array) -> None:
    """Twice the rows and columns, by Keys's cubic, with the border drawn out."""

def warp(planes: Array, matrix: Array, out: Array, inside: Array) -> None:
    """Sample by Keys's cubic where a float64 homography takes each (row, column, 1) of `out`.

    The border is drawn out, and `inside` is 0 where that was needed, else 1.
    """

def label_islands(mask: Pixels) -> Indices:
    """Number from 1 the groups of non-zero bytes that touch by a side or a corner."""

def extrapolate(
    now: Array, last: Array, before: Array, first: float, second: float, out: Array
) -> None:
    """out = now + first (now - last) + second (last - before), on flat arrays."""

def shrink_rows(
    factor: Array, threshold: float, nonnegative: bool, keep: int, unit: bool = False
) -> None:
    """Soft-threshold in place. Non-negative rows are also clipped and cut to `keep` entries.

    With `unit`, each row that is left is then scaled to a length of 1.
    """

def sweep(
    centre: Array,
    gradient: Array,
    metric: Array,
    l1: float,
    nonnegative: bool,
    keep: int,
    unit: bool = False,
) -> Array:
    """One pass of exact row updates, from `centre`, with the constraints of `shrink_rows`, on

    l1 |x|_1 + <gradient, x> + <x - centre, metric (x - centre)> / 2.
    """
