"""Reading suites, and scoring a kernel or a result against a case's truth."""

import csv
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from scipy import fft, ndimage, signal

from deblur.restore import Photo, as_box
from deblur.restore.sharpen import sharpen
from deblur.restore.survey import Survey

NOISE = 3e-5  # the variance that the Wiener filter meets
SIDE = 256  # of the grid that it is worked out on
SHIFTS = np.linspace(-0.5, 0.5, 5)
SHARP = "still", "portrait", "screen", "lattice", "sharp"  # the kinds that any change spoils
ROLLED = "rolled", "turn"
PARTLY_SHARP = "receding", "passing", "depth", "subject"


def load(path):
    return np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("RGB"))


def surveyed(image):
    photo = Photo(image)
    return Survey.of((photo, as_box(None, photo.shape)))


def read(folders):
    """Every case of the suites."""
    for folder in folders:
        with (folder / "cases.csv").open() as file:
            for row in csv.DictReader(file):
                kernel = folder / row["kernel"] if row["kernel"] else None
                yield Case(row["kind"], folder / row["blurred"], folder / row["sharp"], kernel)


@dataclass
class Case:
    kind: str
    blurred: Path
    sharp: Path
    kernel: Path | None

    @property
    def blurred_everywhere(self):
        return self.kind not in SHARP + PARTLY_SHARP

    def survey(self):
        return surveyed(load(self.blurred))

    def gain(self, blur):
        """The dB that the last step gains in the green plane, which takes a third of the time."""
        blurred, sharp = (load(path)[..., 1:2] for path in (self.blurred, self.sharp))
        result, _ = sharpen(surveyed(blurred), blur, 1, map, float)
        return psnr(result, sharp) - min(psnr(blurred, sharp), 40)

    def quality(self, kernel):
        """At most 2: this kernel's share of the true one's gain, plus their likeness."""
        share = max(self._wiener_gain(kernel), -2) / max(self._wiener_gain(self._truth), 3)
        softness = max(0.7, len(self._truth) / 50)
        ours, true = (
            ndimage.gaussian_filter(np.pad(k, 8), softness) for k in (kernel, self._truth)
        )
        return share + signal.correlate(ours, true).max() / np.linalg.norm(ours) / np.linalg.norm(
            true
        )

    @cached_property
    def _truth(self):
        kernel = np.loadtxt(self.kernel)
        return kernel / kernel.sum()

    @cached_property
    def _power(self):
        """The original's spectrum, and its mean on rings."""
        grey = load(self.sharp).mean(2) / 255
        side = min(SIDE, *grey.shape)
        window = np.outer(np.hanning(side), np.hanning(side))
        corners = product(*(np.linspace(0, n - side, 3, dtype=int) for n in grey.shape))
        tiles = [grey[top : top + side, left : left + side] for top, left in corners]
        spectra = [fft.rfft2((tile - tile.mean()) * window, (SIDE, SIDE)) for tile in tiles]
        power = np.mean(np.abs(spectra) ** 2, 0) / np.square(window).sum()
        ring = (SIDE * np.hypot(fft.fftfreq(SIDE)[:, None], fft.rfftfreq(SIDE))).astype(int)
        return power, (np.bincount(ring.ravel(), power.ravel()) / np.bincount(ring.ravel()))[ring]

    def _wiener_gain(self, kernel):
        """The dB that a Wiener filter for `kernel` would gain: a stand-in for the last step."""
        true, ours = (fft.rfft2(each, (SIDE, SIDE)) for each in (self._truth, kernel))
        inverse = ours.conj() / (np.abs(ours) ** 2 + 4 * NOISE / self._power[1] + 2e-3)
        return 10 * np.log10(self._error(true, 1) / self._error(true, inverse))

    def _error(self, blur, inverse):
        """After the best shift, to a quarter of a pixel."""
        power, both = self._power[0], blur * inverse
        whole = fft.irfft2(power * both, (SIDE, SIDE))
        row, col = np.unravel_index(whole.argmax(), whole.shape)
        down = np.exp(2j * np.pi * np.outer(row + SHIFTS, fft.fftfreq(SIDE)))
        across = np.exp(2j * np.pi * np.outer(fft.rfftfreq(SIDE), col + SHIFTS))
        unaligned = power * (1 + np.abs(both) ** 2) + NOISE * np.abs(inverse) ** 2
        return unaligned.sum() - 2 * (down @ (power * both) @ across).real.max()


def psnr(result, sharp):
    """After the best shift, to half a pixel, inside a border."""
    border = min(sharp.shape[:2]) // 10
    inner = sharp[border:-border, border:-border] / np.float32(255)
    result, (rows, cols) = result / np.float32(255), inner.shape[:2]
    grey, pattern = result.mean(2, float)[1:-1, 1:-1], inner.mean(2, float)
    sums = np.pad(np.square(grey).cumsum(0).cumsum(1), (1, 0))
    errors = sums[rows:, cols:] - sums[:-rows, cols:] - sums[rows:, :-cols] + sums[:-rows, :-cols]
    spectrum = fft.rfft2(grey, size := [fft.next_fast_len(side, True) for side in grey.shape])
    overlaps = fft.irfft2(spectrum * fft.rfft2(pattern, size).conj(), size)
    errors -= 2 * overlaps[: len(errors), : errors.shape[1]]
    top, left = np.unravel_index(errors.argmin(), errors.shape)
    near = result[top : top + rows + 2, left : left + cols + 2]
    downs = near[1:-1], (near[:-2] + near[1:-1]) / 2, (near[2:] + near[1:-1]) / 2
    shifted = ((each[:, 1:-1] + each[:, j : j + cols]) / 2 for each in downs for j in range(3))
    return -10 * np.log10(max(min(np.square(each - inner).mean() for each in shifted), 1e-6))


def rewrite(path, table, numbers):
    """Replace the values of one table in a TOML file, and keep its comments."""
    lines, inside = path.read_text("utf-8").splitlines(), False
    for i, line in enumerate(lines):
        name, _, rest = line.partition(" = ")
        if line.startswith("["):
            inside = line.startswith(f"[{table}]")
        elif inside and name in numbers:
            lines[i] = f"{name} = {float(f'{numbers[name]:.4g}')}" + "".join(
                rest.partition("  #")[1:]
            )
    path.write_text("\n".join(lines) + "\n", "utf-8")
