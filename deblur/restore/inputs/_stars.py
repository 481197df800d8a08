"""A PSF from a field's own stars or beads, each of which is a picture of it."""

import numpy as np
from scipy import ndimage

from deblur._errors import InputError
from deblur._typing import Array, Indices, Pixels
from deblur.restore.inputs._measured import as_psf

_MOST = 60  # stars
_BRIGHT = 7  # deviations of the noise
_WIDTHS, _WIDEST = 3, 48  # a PSF reaches so many of its widths at half the peak, up to those voxels
_ALIKE = 0.9  # a cosine


def from_stars(values: Pixels) -> Array:
    """The mean of those that resemble the rest, so that neighbours and galaxies drop out."""
    light = np.ma.filled(values.astype(np.float32), np.nan)
    light[np.isinf(light)] = np.nan
    light -= np.nanmedian(light[..., ::3, ::3])
    np.nan_to_num(light, copy=False)
    peaks, widths = _peaks(light)
    reach = np.minimum(np.ceil(_WIDTHS * widths).astype(int), _WIDEST)
    reach = np.minimum(reach, np.array(light.shape) // 2)
    stars = np.stack([_cut_out(light, peak, widths, reach) for peak in peaks])
    whole = np.nan_to_num(stars).reshape(len(stars), -1)
    cosines = (units := whole / np.linalg.norm(whole, axis=1, keepdims=True)) @ units.T
    likenesses = cosines[np.median(cosines, 1).argmax()]
    alike = likenesses >= min(_ALIKE, np.median(likenesses))  # faint ones are never very alike
    core = tuple(slice(r - w, r + w + 1) for r, w in zip(reach, reach // _WIDTHS, strict=True))
    fluxes = np.nansum(stars[:, *core], tuple(range(1, stars.ndim)), keepdims=True)
    shapes, fluxes = stars[alike] / fluxes[alike], fluxes[alike]
    shapes[:, np.isnan(shapes).all(0)] = 0
    # A mean is less noisy, and the bright ones count for more. It leaves out what is far off.
    errors = np.abs(shapes - np.nanmedian(shapes, 0)) * fluxes
    weights = fluxes * (errors <= 4 * np.nanmedian(errors, 0))
    return as_psf((np.nan_to_num(shapes) * weights).sum(0) / weights.sum(0))


def _peaks(light: Array) -> tuple[Indices, Array]:
    """The brightest that are neither clipped nor single pixels, and their usual width."""
    soft = ndimage.gaussian_filter(light, 1)
    noise = float(np.median(np.abs(np.diff(light[..., ::3, :], 2)))) / 1.65
    least = max(_BRIGHT * noise, 1e-3 * float(soft.max()))
    places = np.argwhere((soft == ndimage.maximum_filter(soft, 5)) & (soft > least))
    places = places[np.argsort(-soft[*places.T])][: 4 * _MOST]
    top, found, sizes = light.max(), [], []
    for place in places:
        near = tuple(slice(max(0, at - _WIDEST // 2), at + _WIDEST // 2 + 1) for at in place)
        labels, _ = ndimage.label(light[near] > light[*place] / 2)
        own = labels == labels[*(place - [each.start for each in near])]
        size = np.ptp(np.argwhere(own), axis=0) + 1
        is_clipped = np.count_nonzero(light[near][own] == top) > 1
        is_top = soft[near][own].max() <= soft[*place]
        if is_top and not is_clipped and own.sum() > 2 and size.max() < _WIDEST // 2:
            found.append(place)
            sizes.append(size)
    if not found:
        raise InputError("it shows no star or bead that stands out and is not clipped; give a PSF")
    return np.array(found[:_MOST]), np.median(sizes[:_MOST], 0)


def _cut_out(light: Array, peak: Indices, widths: Array, reach: Indices) -> Array:
    """About its centre of mass. What lies beyond the field is NaN."""
    first = np.maximum(peak - reach - widths.astype(int) - 2, 0)
    near = light[*map(slice, first, peak + reach + widths.astype(int) + 3)]
    offsets = (np.indices(near.shape).T - (peak - first)).T
    core = (np.abs(offsets.T) <= widths).all(-1).T * (near - light[*peak] / 4).clip(0)
    centre = np.array(ndimage.center_of_mass(core))
    places = (np.indices((2 * reach + 1).tolist()).T - reach + centre).T
    inside = ((places.T > -0.5) & (np.subtract(near.shape, 0.5) > places.T)).all(-1).T
    return np.where(inside, ndimage.map_coordinates(near, places, mode="nearest"), np.nan)
