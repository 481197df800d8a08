"""What a picture's numbers mean: any offset or gain, counts of light, and PIL's modes."""

import numpy as np
import pytest
from helpers import blurred, psnr, scene, shake, to_bytes
from PIL import Image
from scipy import ndimage
from skimage import data

from deblur import deconvolve
from deblur.restore.measure import Photo

KERNEL = shake(13)
BLURRED, SHARP = blurred(data.coins()[:260, :260] / 255, KERNEL)
BYTES = to_bytes(BLURRED)
CLEAN = deconvolve(BYTES, KERNEL)
GOOD = psnr(CLEAN / 255, SHARP)


@pytest.mark.parametrize(("gain", "offset"), [(1, 2000), (4, 32768), (1e-6, 0), (3.7, -500)])
def test_an_offset_or_a_gain_changes_nothing(gain, offset):
    result = (deconvolve(BYTES * float(gain) + offset, KERNEL) - offset) / gain
    assert psnr(result / 255, SHARP) > GOOD - 0.3


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1.2, 3000)])
def test_stars_keep_their_flux_and_their_sky(rng, gain, offset):
    sky = np.zeros((128, 192))
    sky[rng.integers(8, 120, 40), rng.integers(8, 184, 40)] = 10 ** rng.uniform(3, 5, 40)
    sky, psf = ndimage.gaussian_filter(sky, 0.7), ndimage.gaussian_filter(np.pad([[1.0]], 7), 1.8)
    counts = rng.poisson(ndimage.convolve(sky, psf) + 500)
    frame = (counts * gain + offset).astype("u2")
    result = (deconvolve(frame, psf) - float(offset)) / gain - 500
    assert result.sum() / sky.sum() == pytest.approx(1, abs=0.02)
    assert result.min() > -2 * 500**0.5
    assert np.linalg.norm(result - sky) < 0.3 * np.linalg.norm(sky)
    assert Photo(frame, linear=False).levels.response is None


def test_a_photograph_is_not_taken_for_counts_unless_it_is_said_to_be():
    assert [Photo(each).levels.response for each in (BYTES, BLURRED, BYTES * np.uint16(257))] == [
        None
    ] * 3
    assert Photo(BYTES, linear=True).levels.response is not None


@pytest.mark.parametrize("mode", ["P", "CMYK", "HSV"])
def test_a_pil_image_is_read_in_its_own_mode(mode):
    picture = Image.fromarray(to_bytes(scene(colour=True, side=60))).convert(mode)
    np.testing.assert_array_equal(
        deconvolve(picture, KERNEL), deconvolve(picture.convert("RGB"), KERNEL)
    )


def test_a_lower_strength_is_smoother_in_the_dark_too():
    light = 0.03 * scene(colour=True, side=200) ** 2.2
    light[::50, ::50] = 40
    night = to_bytes(blurred(light, KERNEL, 0.0005)[0] ** (1 / 2.2))
    results = [deconvolve(night, KERNEL, strength=s).astype(int) for s in (0.1, 0.35, 1, 2)]
    roughness = [np.abs(np.diff(each, axis=1)).mean() for each in results]
    assert roughness == sorted(roughness)
