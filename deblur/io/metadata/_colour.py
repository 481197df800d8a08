"""Colour that is given by numbers (nclx, cICP, gAMA), and an ICC profile that says the same."""

from typing import NamedTuple

import numpy as np

UNKNOWN, LINEAR, SRGB = 2, 8, 13
_D50, _D65 = (0.3457, 0.3585), (0.3127, 0.329)
_PRIMARIES = {  # white, red, green and blue, by the codes of ITU-T H.273
    1: (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    4: (0.31, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*_D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    6: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    7: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    8: (0.31, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
    12: (*_D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
    22: (*_D65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077),
}
_VIDEO = 1 / 0.45, 0.099, 4.5, 0.081
_CURVES = {  # a power, its offset, and the slope and the end of the straight part
    **dict.fromkeys([1, 6, 11, 14, 15], _VIDEO),  # 11 differs only below black and above white
    4: (2.2, 0, 1, 0),
    5: (2.8, 0, 1, 0),
    7: (1 / 0.45, 0.1115, 4, 0.0912),
    LINEAR: (1, 0, 1, 0),
    SRGB: (2.4, 0.055, 12.92, 0.04045),
}
_DATE = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()


class Colour(NamedTuple):
    """Codes of H.273. PNG and JPEG XL may give a plain power and any chromaticities instead."""

    primaries: int = UNKNOWN
    transfer: int = UNKNOWN
    gamma: float | None = None  # light is a value raised to this
    chromaticities: tuple[float, ...] | None = None

    @property
    def is_coded(self) -> bool:
        return self.gamma is None and self.chromaticities is None

    @property
    def is_default(self) -> bool:
        """Whether a file that says nothing is taken for this."""
        return self.is_coded and self.primaries in (1, UNKNOWN) and self.transfer in (SRGB, UNKNOWN)

    @property
    def xy(self) -> tuple[float, ...] | None:
        return self.chromaticities or _PRIMARIES.get(
            1 if self.primaries == UNKNOWN else self.primaries
        )

    @property
    def plain(self) -> "Colour":
        """The same, with one code for all the video curves, and a gamma for those that are one."""
        curve = _CURVES.get(self.transfer)
        if curve is None or self.transfer in (LINEAR, SRGB, 7):
            return self
        return (
            self._replace(transfer=1)
            if curve[1]
            else self._replace(transfer=UNKNOWN, gamma=curve[0])
        )

    def profile(self, *, grey: bool) -> bytes | None:
        """None where a matrix and a curve cannot say it, as for HDR."""
        import imagecodecs

        curve = _CURVES.get(SRGB if self.transfer == UNKNOWN else self.transfer)
        curve = (self.gamma, 0, 1, 0) if self.gamma else curve
        if curve is None or self.xy is None or self.xy[1] <= 0:  # that white has no luminance
            return None
        power, offset, slope, end = curve
        values = np.linspace(0, 1, 1024)
        light = np.where(values < end, values / slope, ((values + offset) / (1 + offset)) ** power)
        try:
            profile = imagecodecs.cms_profile(
                "gray" if grey else "rgb",
                whitepoint=_D50 if grey else self.xy[:2],
                primaries=self.xy[2:],
                transferfunction=np.rint(light * 65535).astype(np.uint16),
            )
        except imagecodecs.CmsError:  # the primaries span no colours
            return None
        # Little CMS writes the time into the header, and the same input must give the same bytes.
        return profile[:24] + _DATE + profile[36:]
