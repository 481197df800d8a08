"""Arrays are C-contiguous, and all of the first argument's type. Long loops release the GIL."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from deblur._typing import Array, Indices, Pixels

_Point: TypeAlias = tuple[Array, ...]

WIDTH_UNIT: int

def widest_pack() -> int:
    """The bytes in this CPU's widest vectors: 32 with AVX2 and FMA, 64 with AVX-512, else 16."""

class Fourier:
    """Circular filters on one grid. Any number of threads may share it.

    The sides are products of twos, threes and fives, and the width a multiple of `WIDTH_UNIT`.
    Inputs are padded with zeros to the grid, and `out` receives the result's top left corner.
    Spectra and gains are flat, in an order of the grid's own.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    def __init__(self, dtype: np.dtype[Any], shape: Sequence[int]) -> None: ...
    def spectrum(self, image: Array) -> Array:
        """The transform, for `convolve`."""
    def real_part(self, image: Array) -> Array:
        """The DFT's real part, as a gain."""
    def power(self, image: Array) -> Array:
        """The DFT's squared magnitude, as a gain."""
    def gradient_power(self, image: Array, weights: Array) -> Array:
        """The `power` of sqrt(weights) times the differences down, plus that of those across."""
    def convolve(self, image: Array, spectrum: Array, out: Array, correlate: bool = False) -> None:
        """Convolve or correlate `image` with the array that `spectrum` came from."""
    def filter(self, image: Array, gain: Array, out: Array) -> None:
        """Multiply each frequency of `image` by its gain."""

class Problem:
    """A `MetricProblem` that `Run` can solve without the GIL. It serves one run at a time."""

    dtype: np.dtype[Any]
    parts: int
    def terms(self, block: int, /) -> int: ...
    def objective(self, point: _Point, /) -> float: ...
    def gradient(self, block: int, point: _Point, batch: Indices | None, /) -> Array: ...
    def metric_step(
        self, block: int, point: _Point, centre: Array, gradient: Array, step: float, /
    ) -> Array: ...
    def anneal(self, iteration: int) -> None:
        """Take up the weights for that iteration."""
    def engage(self) -> None:
        """Let threads `assist` from now on."""
    def assist(self) -> None:
        """Take on `parts` of what another thread asks of the problem, until it calls `dismiss`."""
    def dismiss(self) -> None: ...

class Run:
    """The solver's recursion, with the `rules` of optim/_compiled.py. None holds a block fixed."""

    def __init__(
        self, problem: Problem, start: _Point, rules: Sequence[Any], iterations: int
    ) -> None: ...
    def until(self, iteration: int) -> _Point: ...

class PatchTerm:
    """The data term on patches up to `patch_shape`: by FFT on `fourier`, or directly without."""

    dtype: np.dtype[Any]
    def __init__(
        self,
        dtype: np.dtype[Any],
        patch_shape: Sequence[int],
        kernel_size: int,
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

class KernelStep:
    """A Bregman step over kernels that are non-negative and sum to 1.

    `laplacian` is |D|^2 on the grid. `distance` is each tap's from the middle, squared, and
    negative where there is no tap. `nearby` is a filter, and `sample` some taps that show the
    gradient's noise. `parameters` is the blind problem's. It takes `iterations` of FISTA.
    """

    fourier: Fourier
    def __init__(
        self,
        fourier: Fourier,
        laplacian: Array,
        distance: Array,
        nearby: Array,
        sample: Indices,
        parameters: Any,
        held: float,
        iterations: int,
    ) -> None: ...
    def gram(self, source: Fourier, power: Array) -> Array:
        """An image's power on `source`, cut to the lags within a kernel, as a gain."""
    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        """`gradient` and the curvature `gram` are the data term's, over that many pixels."""

class Blind(Problem):
    """Its parts are the windows of `observed`. `laplacian` is |D|^2 on the grid of `whole`."""

    gram: Array
    def __init__(
        self, whole: PatchTerm, observed: Array, usable: Array, laplacian: Array, parameters: Any
    ) -> None: ...
    def enable_kernel(
        self, step: KernelStep, patches: PatchTerm, boxes: Indices, inliers: Array, pixels: Array
    ) -> None:
        """Let it move. `pixels` is the sum of `inliers` in each window's boxes, in float64."""
    def residuals(self, point: _Point) -> Array: ...

class Rotating(Blind):
    """`shifts` is (windows, boxes, angles, 2), and the poses' squares have that `side`."""

    def __init__(
        self,
        whole: PatchTerm,
        observed: Array,
        usable: Array,
        laplacian: Array,
        parameters: Any,
        patches: PatchTerm,
        boxes: Indices,
        shifts: Array,
        side: int,
    ) -> None: ...
    def enable_poses(
        self, step: KernelStep, likeness: Array, inliers: Array, pixels: Array
    ) -> None:
        """As `enable_kernel`. `likeness` is a gain that multiplies the curvature."""

class BlurOperator:
    """From an image to a picture of that `shape`, which is smaller by `radius` on every side."""

    dtype: np.dtype[Any]
    def __init__(
        self,
        fourier: Fourier,
        shape: Sequence[int],
        radius: int,
        parts: Sequence[tuple[Fourier, Array, int, tuple[int, int], Array]],
    ) -> None: ...
    def apply(self, image: Array, out: Array) -> None: ...
    def adjoint(self, picture: Array, out: Array) -> None: ...

class Prior:
    """Calls `source`, a prior of restore/model. The subclasses read its numbers alone."""

    def __init__(self, dtype: np.dtype[Any], source: Any) -> None: ...

class EdgePrior(Prior): ...
class TexturePrior(Prior): ...

class Deconvolution(Problem):
    """`data` is the observed planes, their weights, and the level above which they are bounds.

    `metric` is |K|^2 and a floor. `basis` leads to the opponent colours. For each iteration,
    `schedule` has the priors, each with the gain that its curvature multiplies, and the knee.
    """

    def __init__(
        self,
        blur: BlurOperator,
        data: tuple[Array, Array, Array],
        metric: tuple[Array, float],
        basis: Array,
        schedule: Sequence[tuple[Sequence[tuple[Prior, Array]], float]],
    ) -> None: ...
    def residual(self, point: _Point) -> Array:
        """Predicted less observed."""

class LinearDeconvolution(Deconvolution): ...

class SquareRootDeconvolution(Deconvolution):
    """`bounds` are on each colour. `damping` carries what a gradient tells the next step."""

    def __init__(
        self, *given: Any, offset: float, bounds: tuple[float, float], damping: Array
    ) -> None: ...
    def add_data(self, image: Array, spread: Array, predicted: Array) -> None:
        """Add half the data term's gradient in the image's light, and the values it predicts."""
    def complete_gradient(self, image: Array, spread: Array, predicted: Array) -> Array:
        """The whole gradient from those two. `spread` is overwritten."""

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

def project_box(values: Array, low: float, high: float) -> None: ...
def project_simplex(values: Array) -> None: ...
def project_l1_ball(values: Array) -> None: ...
def clip_and_rescale(values: Array) -> None: ...
def edge_terms(images: Array, residuals: Array, out: Array) -> None:
    """Five stacks like `residuals`, from them and from what they show of the larger images.

    With central differences d and a of the images: the residuals' squared gradients, d^2 + a^2,
    d^2 - a^2, 2 d a, and the images' own squared gradients.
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
    planes: Array, top: float, left: float, stride: float, pad_edges: bool, out: Array
) -> None:
    """Linear interpolation, whose tent widens with `stride`, the width of a new pixel.

    The first new pixel's corner is at (top, left). Beyond the planes are zeros, or their border.
    """

def path_errors(
    points: Array, turn: float, fade: Array, targets: Array, errors: Array, gradients: Array
) -> None:
    """The sum of |fade gain - target|^2 for (places, paths, instants, 2), and its gradients.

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
    gradients: Array,
) -> None:
    """The cosine between a target and the weighted cepstrum of each path of (paths, instants, 2).

    The power is |gain|^2 + floor / (1 + 2 frequency length), with gains as for `path_errors`.
    `frequencies` is their sizes, and a mask on the logarithm. That has an even part and an odd
    one. Each loses five orthonormal `trends`, and goes through its own of `transforms[0]` along
    both axes; `transforms[1]` is their transposes. `lags` is the weights, and the target's parts.
    `out` receives the cosines and their gradients in `lengths`, and `gradients` those in `points`.
    """

def block_means(out: Array, pixels: Pixels, factor: int, squared: bool) -> None:
    """As `shrink`, of bytes / 255 or of its squares, from (rows, columns, channels) to planes."""

def store_bytes(planes: Array, before: Pixels, share: float, out: Pixels) -> None:
    """Move bytes that share of the way to 255 times the planes. One plane serves any channels."""

def shear(poses: Array, shifts: Array, kernels: Array) -> None:
    """kernels[p] is the sum over t of poses[t], moved by shifts[p, t] from the middle.

    A shift is (down, across), and is interpolated linearly.
    """

def enlarge(planes: Array, factor: int, out: Array) -> None:
    """By Keys's cubic, with the border drawn out."""

def shrink(planes: Array, factor: int, out: Array) -> None:
    """The means of blocks, with the border drawn out to fill the last."""

def directional(grey: Array, visible: Array, down: int, across: int, out: Array) -> float:
    """Along one direction, inside a border of one pixel, and zero where `visible` is under 0.99:
    the central difference's size, its square, and the second difference's. Returns the mean size.
    """

def crispness(planes: Array, out: Array) -> None:
    """Of each 4x4 block of the planes' mean, counted from (1, 1), six numbers.

    Four are the root mean squares of its second differences across, down and on the diagonals,
    whose squares count half. Then come its least and its greatest value.
    """

def at_least(values: Array, least: float) -> int:
    """Move those that are so large to the front, over the others, and count them."""

def gradient_blocks(images: Array, side: int, sigma: float, out: Array) -> tuple[float, float]:
    """The means of v^2 and of v in square blocks, where v is the forward gradient's length.

    Returns the means of v^2 and of log(1 + sigma v^2) over all. The rows need not adjoin.
    """

def departures(images: Array, given: Array, low: float, high: float) -> tuple[float, float, float]:
    """How far the images are from those given, under `low` and over `high`, as means."""

def warp(planes: Array, matrix: Array, out: Array, inside: Array) -> None:
    """Sample by Keys's cubic where a float64 homography takes each (row, column, 1) of `out`.

    The border is drawn out, and `inside` is 0 where that was needed, else 1.
    """

def label_islands(mask: Pixels) -> Indices:
    """Number from 1 the groups of non-zero bytes that touch by a side or a corner."""

def extrapolate(
    now: Array, last: Array, before: Array, first: float, second: float, out: Array
) -> None:
    """out = now + first (now - last) + second (last - before)."""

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
