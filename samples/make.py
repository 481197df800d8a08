"""Make the samples that come from scikit-image's photographs, and the README's picture."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import signal
from skimage import data

from deblur import deblur

HERE = Path(__file__).parent


def hook(size):
    """A short camera shake: a curved path that slows toward its end."""
    time = np.linspace(0, 1, 400) ** 0.7
    path = np.stack([np.sin(3.6 * time), 1.8 * time], 1)
    path -= path.mean(0)
    path *= (size // 2 - 1) / np.abs(path).max()
    rows, cols = np.maximum(1 - np.abs(path.T[..., None] + size // 2 - np.arange(size)), 0)
    return rows.T @ cols / len(path)


def blurred(photo, kernel):
    result = signal.fftconvolve(photo.astype(float), kernel[..., None], "valid")
    result += np.random.default_rng(0).normal(0, 0.7, result.shape)
    return result.round().clip(0, 255).astype(np.uint8)


if __name__ == "__main__":
    astronaut = blurred(data.astronaut()[:370, 40:410], hook(11))
    Image.fromarray(astronaut).save(HERE / "astronaut.png", optimize=True)
    Image.fromarray(data.clock()).save(HERE / "clock_motion.png", optimize=True)
    page = np.asarray(Image.open(HERE / "text_motion.jpg").convert("RGB"))
    pair = np.hstack([page, np.full((len(page), 8, 3), 255, np.uint8), deblur(page).image])
    Image.fromarray(pair).save(HERE.parent / "docs/figures/before_after.jpg", quality=92)
