"""Counts of light: stacks with a z axis, channels, and PSFs from stars and from optics."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import assert_is_gradient, psnr, scene, to_bytes
from PIL import Image
from scipy import ndimage, signal

from deblur import InputError, deconvolve
from deblur.restore.deconvolve import CountsProblem, _counts
from deblur.restore.inputs._measured import as_psf, at_voxel
from deblur.restore.inputs._optics import widefield
from deblur.restore.inputs._stars import from_stars
from deblur.restore.measure import Photo
from deblur.restore.model import PoissonData, TexturePrior, VolumeOperator
from deblur_cli import main

VOXEL, OFFSET = (0.3, 0.1, 0.1), 100
PSF = widefield(1.1, 520, 1.33, VOXEL, 6)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bell(*widths, reach=9):
    return ndimage.gaussian_filter(np.pad(np.ones([1] * len(widths)), reach), widths)


def specimen(seed=0, psf=PSF, shape=(14, 48, 48)):
    """The counts, and the truth. It goes on beyond all six faces."""
    rng = np.random.default_rng(seed)
    dye = 4e4 * (rng.random(np.add(shape, psf.shape) - 1) < 0.001)
    dye = ndimage.gaussian_filter(dye, (0.6, 1, 1))
    counts = rng.poisson(signal.fftconvolve(dye, psf, "valid").clip(0)) + OFFSET
    seen = (slice(taps // 2, taps // 2 + n) for taps, n in zip(psf.shape, shape, strict=True))
    return counts.astype("u2"), dye[*seen]


STACK, TRUTH = specimen()


def error(result, truth=TRUTH, offset=OFFSET):
    return np.linalg.norm(result - float(offset) - truth) / np.linalg.norm(truth)


def cosine(first, second):
    overlap = signal.correlate(first, second).max()
    return overlap / np.linalg.norm(first) / np.linalg.norm(second)


def save(name, array, axes="ZYX", voxel=VOXEL):
    notes = {"axes": axes, "spacing": voxel[0], "unit": "um"}
    tifffile.imwrite(name, array, imagej=True, resolution=[1 / voxel[1]] * 2, metadata=notes)


@pytest.mark.parametrize("shapes", [((3, 5, 7), (6, 9, 8)), ((9, 3), (4, 11))])
def test_the_convolution_its_adjoint_and_the_gradient(shapes, rng):
    psf, counts = (rng.random(shape) for shape in shapes)
    blur = VolumeOperator(psf, counts.shape)
    light = rng.random(blur.grid)
    wrapped = signal.convolve(np.pad(light, [(n // 2,) for n in psf.shape], "wrap"), psf, "valid")
    np.testing.assert_allclose(blur.apply(light), wrapped[blur.seen], atol=1e-10)
    assert np.vdot(blur.apply(light), counts) == pytest.approx(np.vdot(light, blur.adjoint(counts)))
    problem = CountsProblem(
        PoissonData(counts, rng.random(counts.shape), 0.3), blur, TexturePrior(0.2, 3)
    )
    gradient = problem.gradient(0, (light,), None)
    assert_is_gradient(lambda each: problem.objective((each,)), gradient, light, rng)


def test_a_stack_is_restored_up_to_its_faces_and_keeps_its_flux():
    result = deconvolve(STACK, PSF)
    assert (result.dtype, error(STACK) > 0.8, error(result) < 0.35) == (STACK.dtype, True, True)
    assert error(result[[1, -2]], TRUTH[[1, -2]]) < 0.5
    assert (result.mean() - OFFSET) / (STACK.mean() - OFFSET) == pytest.approx(1, abs=0.01)


def test_the_offset_and_the_gain_are_found_from_the_data():
    assert error((deconvolve(3.5 * STACK - 2000, PSF) + 2000) / 3.5) < 0.35


def test_tiles_leave_no_seams(monkeypatch):
    stack, truth = specimen(1, shape=(10, 40, 130))
    whole = deconvolve(stack, PSF)
    monkeypatch.setitem(_counts._SIDES, 3, (99, 99, 65))
    tiled = deconvolve(stack, PSF, threads=2)
    assert 0 < error(tiled[..., 58:72], whole[..., 58:72] - 100.0) < 0.1
    assert error(tiled, truth) < 1.05 * error(whole, truth)


def test_axes_may_come_in_any_order_and_each_channel_has_its_psf():
    other = bell(1.2, 2, 2, reach=5)
    psfs = np.stack(
        [np.pad(k, (np.subtract(PSF.shape, k.shape) // 2)[:, None]) for k in (PSF, other)]
    )
    second, truth = specimen(2, other)
    both = np.stack([STACK, second]).transpose(2, 3, 0, 1)[None]
    result = deconvolve(both, psfs.swapaxes(0, 1), axes="tyxcz", kernel_axes="ZCYX")
    ours, theirs = result[0].transpose(2, 3, 0, 1)
    np.testing.assert_array_equal(ours, deconvolve(STACK, PSF))
    assert error(theirs, truth) < 0.4


def test_a_flat_kernel_takes_a_stack_plane_by_plane():
    result = deconvolve(STACK[:3], bell(1, 1), axes="ZYX")
    np.testing.assert_array_equal(result[1], deconvolve(STACK[1], bell(1, 1)))


def test_missing_voxels_stay_and_have_no_say():
    stack = STACK.astype("f")
    stack[5, 20:23, 20:23], stack[8, 5:7, 5:7] = np.nan, -9e30
    result, sound = deconvolve(stack, PSF), np.abs(stack) < 1e9
    np.testing.assert_array_equal(result[~sound], stack[~sound])
    assert error(result[sound], TRUTH[sound]) < 0.35


def test_the_command_keeps_axes_and_voxels_and_resamples_the_psf(capsys):
    save("a.tif", np.stack([STACK, STACK[::-1]]), "TZYX")
    save("k.tif", widefield(1.1, 520, 1.33, (0.15, 0.05, 0.05), 11), voxel=(0.15, 0.05, 0.05))
    assert main(["a.tif", "--kernel", "k.tif", "-o", "b.tif", "--report", "r.html", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "deblurred"
    with tifffile.TiffFile("b.tif") as file:
        result, notes = file.asarray(), file.imagej_metadata
        assert (file.series[0].axes, notes["spacing"]) == ("TZYX", 0.3)
        assert file.pages[0].resolution == pytest.approx((10, 10))
    assert max(error(result[0]), error(result[1], TRUTH[::-1])) < 0.4
    assert "from the side" in Path("r.html").read_text("utf-8")
    save("k.tif", PSF, voxel=(3, 1, 1))
    assert main(["a.tif", "--kernel", "k.tif"]) == 1
    assert "1x1x3 and the stack's are 0.1x0.1x0.3" in capsys.readouterr().err


@pytest.mark.parametrize("ome", [False, True])
def test_the_optics_may_stand_in_for_a_psf(ome):
    sizes = {"PhysicalSizeZ": 300, "PhysicalSizeZUnit": "nm", "PhysicalSizeX": 0.1}
    notes = sizes | {"PhysicalSizeY": 0.1, "axes": "ZYX"}
    stack, truth = specimen(psf=widefield(1.1, 520, 1.33, VOXEL, 14))
    tifffile.imwrite("a.tif", stack, ome=ome, metadata=notes if ome else None)
    line = ["a.tif", "--kernel", "widefield:1.1,520,1.33", "-o", "b.tif", "--report", "r.png"]
    assert main(line) == (not ome)
    assert ome or main([*line, "--voxel-size", "0.3,0.1,0.1"]) == 0
    assert error(tifffile.imread("b.tif"), truth) < 0.55


def test_a_widefield_psf_is_airys_in_focus():
    psf = widefield(0.5, 500, 1, (1, 0.05, 0.05), 1)[0]
    row = psf[len(psf) // 2, psf.shape[1] // 2 :]
    assert np.argmax(np.diff(row) > 0) * 0.05 == pytest.approx(0.61 * 0.5 / 0.5, abs=0.04)


def test_a_measured_psf_loses_its_offset_and_noise_and_is_centred(rng):
    bead = rng.poisson(2e5 * np.pad(PSF, [(0, 6), (9, 0), (0, 0)]) + 200)
    found = as_psf(bead)
    assert (cosine(found, PSF) > 0.97, found.argmax()) == (True, found.size // 2)
    assert found.max() == pytest.approx(PSF.max(), rel=0.25)
    assert cosine(at_voxel(bell(2, 3, 3), (1, 1, 1), (2, 1.5, 1.5)), bell(1, 2, 2)) > 0.995


def starry(rng, psf, level=500, count=30):
    sky = np.zeros((200, 260))
    sky[rng.integers(9, 190, count), rng.integers(9, 250, count)] = 10 ** rng.uniform(4, 5.3, count)
    return rng.poisson(signal.fftconvolve(sky, psf, "same") + level).astype("u2")


def test_the_psf_is_taken_from_stars_and_not_from_a_galaxy_or_a_hot_pixel(rng):
    psf = ndimage.convolve(bell(1.3, 1.3), np.eye(5) / 5)
    field = starry(rng, psf) + (3e6 * np.pad(bell(6, 4, reach=30), [(40, 99), (99, 100)])).astype(
        "u2"
    )
    field[7, 7] = 60000
    assert cosine(from_stars(field), psf) > 0.995
    assert deconvolve(field, "stars")[9:].max() > 2 * field[9:].max()
    assert (
        cosine(from_stars(specimen(3, shape=(30, 60, 60))[0]), ndimage.gaussian_filter(PSF, 1))
        > 0.85
    )
    with pytest.raises(InputError, match="no star"):
        deconvolve(rng.poisson(500, (99, 99)), "stars")


def test_stars_on_a_coloured_sky_keep_their_colours(rng):
    levels, psf = np.array([900, 500, 300]), bell(1.8, 1.8)
    field = np.dstack([starry(np.random.default_rng(0), psf, level) for level in levels])
    result = deconvolve(field, psf)
    stars = ndimage.binary_dilation(field[..., 0] > 1300, iterations=5)
    np.testing.assert_allclose(
        (result[stars] - levels).sum(0), (field[stars] - levels).sum(0), 0.04
    )
    assert (result.max((0, 1)) > 2 * field.max((0, 1))).all()


def test_a_faint_nebula_is_restored_as_by_richardson_and_lucy_at_their_best(rng):
    cloud = ndimage.gaussian_filter(rng.standard_normal((128, 128)), 2.5)
    truth = 80 * np.exp(
        0.7 * cloud / cloud.std() - (np.hypot(*np.indices(cloud.shape) - 64) / 35) ** 4
    )
    psf = bell(2, 2)
    counts = rng.poisson(signal.fftconvolve(truth, psf, "same") + 100)
    image, errors = np.full(truth.shape, truth.mean()), []
    for _ in range(80):
        image *= ndimage.convolve(counts / (ndimage.convolve(image, psf) + 100), psf)
        errors.append(error(image, truth, 0))
    assert error(deconvolve(counts, psf, linear=True), truth) < 1.1 * min(errors)


def test_a_psf_in_colour_restores_each_colour_with_its_own():
    sharp, taps = scene(colour=True), np.dstack([bell(width, width) for width in (2.2, 1.5, 1)])
    photo = to_bytes(np.dstack([ndimage.convolve(sharp[..., n], taps[..., n]) for n in range(3)]))
    Image.fromarray(photo).save("a.png")
    Image.fromarray(to_bytes(taps / taps.max((0, 1)))).save("k.png")
    assert main(["a.png", "--kernel", "k.png", "-o", "b.png", "--report", "r.html"]) == 0
    with Image.open("b.png") as result:
        ours = psnr(np.asarray(result) / 255, sharp)
    assert ours > psnr(deconvolve(photo, taps.mean(2)) / 255, sharp) + 1.5


@pytest.mark.parametrize(
    ("image", "kernel", "options"),
    [
        (STACK[0], PSF, {}),
        (STACK, PSF, {"axes": "TYX"}),
        (STACK, PSF, {"axes": "ZY"}),
        (STACK, PSF, {"axes": "ZZX"}),
        (STACK, np.zeros((5, 9, 9)), {}),
        (STACK, PSF * np.nan, {}),
        (STACK, np.stack([PSF, PSF]), {}),
        (STACK, "widefield:1.4,520,1.515", {}),
        (STACK, "widefield:1.4,520,1", {"voxel_size": VOXEL}),
        (STACK, "widefield:1.4,520,1.515", {"voxel_size": (0, 1)}),
    ],
)
def test_what_does_not_go_together_is_refused_with_a_remedy(image, kernel, options):
    with pytest.raises(InputError, match="; "):
        deconvolve(image, kernel, **options)


def beads(psf, fluxes=(2e4,) * 3, seed=0):
    """The counts of a stack that is empty but for them, and where they are."""
    rng, light = np.random.default_rng(seed), np.zeros((20, 64, 64))
    light[10, 14 : 14 + 18 * len(fluxes) : 18, 32] = fluxes
    return rng.poisson(signal.fftconvolve(light, psf, "same").clip(0) + OFFSET).astype("u2"), light


def flux_near(result, row):
    return (result[4:17, row - 6 : row + 7, 26:39] - float(OFFSET)).sum()


@pytest.mark.parametrize("widths", [(1.5, 1.2, 1.2), (1, 0.7, 0.7)])
@pytest.mark.parametrize("by_plane", [False, True])
def test_a_few_beads_are_counts_and_keep_their_flux(widths, by_plane):
    stack, _ = beads(psf := bell(*widths, reach=6))
    result = deconvolve(stack, psf.sum(0) if by_plane else psf, axes="ZYX")
    assert (flux_near(result, 32), result.max() > 1.5 * stack.max()) == (
        pytest.approx(2e4, 0.15),
        True,
    )


@pytest.mark.parametrize("hide", [np.minimum, np.ma.masked_greater])
def test_a_core_that_is_saturated_or_masked_leaves_the_other_beads_their_flux(hide):
    stack, _ = beads(psf := bell(1.8, 1.5, 1.5, reach=6), (2e4, 9e5, 2e4))
    result = deconvolve(hide(stack.astype("f"), 4095), psf)
    assert flux_near(result, 14) == pytest.approx(2e4, 0.15)
    assert np.ma.is_masked(result) or result[10, 32, 32] > 0.9 * result.max()


@pytest.mark.parametrize("part", [np.s_[7], np.s_[:, :, :6]])
def test_a_dropped_plane_or_padding_is_missing(part):
    stack = STACK.copy()
    stack[part] = 0
    result = deconvolve(stack, PSF)
    assert (result[part].any(), error(result[stack > 0], TRUTH[stack > 0]) < 0.4) == (False, True)


def test_the_zeros_of_few_photons_are_data(rng):
    stack = rng.poisson(0.05 * (STACK - 100.0).clip(0) + 0.2)
    assert (stack.min(), Photo(stack[5], linear=True).present().all()) == (0, True)


def test_stars_are_restored_on_a_sloping_sky_as_on_a_level_one():
    psf, errors = bell(2, 2), []
    for sky in np.full(260, 350.0), np.linspace(200, 500, 260):
        rng, stars = np.random.default_rng(0), np.zeros((200, 260))
        stars[rng.integers(10, 190, 40), rng.integers(10, 250, 40)] = rng.uniform(5e3, 5e4, 40)
        stars = ndimage.gaussian_filter(stars, 0.8)
        counts = rng.poisson(signal.fftconvolve(stars, psf, "same") + sky)
        errors.append(error(deconvolve(counts, psf) - sky, stars, 0))
    assert errors[1] < 1.5 * errors[0] < 0.5


def test_a_bird_against_a_smooth_sky_is_no_field_of_stars(rng):
    photo = np.linspace(20000, 30000, 200) + 100 * rng.standard_normal((200, 200))
    photo[100:103, 100:106] -= 9000
    assert Photo(photo.astype("u2")).levels.zero is None


def test_clipped_peaks_are_named_though_some_were_at_the_top_before(capsys):
    save("a.tif", ((STACK - 100.0) * 300 / (STACK.max() - 100)).clip(0, 255).astype("u1"))
    np.save("k.npy", PSF)
    assert (main(["a.tif", "--kernel", "k.npy"]), "clipped" in capsys.readouterr().err) == (0, True)


def test_a_psf_may_have_its_origin_in_a_corner_or_a_hot_voxel_but_no_second_bead():
    psf = bell(1.5, 1.5, 1.5, reach=12)
    hot = psf.copy()
    hot[2, 3, 4] = 9 * psf.max()
    for flawed in hot, np.fft.ifftshift(psf), np.fft.ifftshift(psf, (1, 2)):
        np.testing.assert_allclose(as_psf(flawed), as_psf(psf), atol=1e-6)
    for share in 0.2, 1:
        with pytest.raises(InputError, match="more than one bead"):
            as_psf(psf + share * np.roll(psf, (2, 7, -6), (0, 1, 2)))
