"""The formats that Pillow reads and writes in full: JPEG, WebP, BMP and GIF."""

import io
import threading
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io._picture import Picture, check_size, has_alpha, upright

_LIMIT_LOCK = threading.Lock()


def open_header(path: Path, max_megapixels: float) -> Image.Image:
    """Open a file under our own size limit. Pillow's is global, so it is put back at once."""
    with _LIMIT_LOCK:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            image = Image.open(path)
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    try:
        check_size(image.width * image.height * frame_count(image), max_megapixels)
    except InputError:
        image.close()
        raise
    return image


def frame_count(image: Image.Image) -> int:
    # The further pictures in a camera's JPEG are previews and depth maps.
    return 1 if image.format == "MPO" else getattr(image, "n_frames", 1)


def read(path: Path, max_megapixels: float) -> Picture:
    with open_header(path, max_megapixels) as image:
        dpi = image.info.get("dpi")
        picture = Picture([], image.info.get("icc_profile") or None, loop=image.info.get("loop"))
        picture.dpi = (float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None
        orientation = picture.set_tags(image.getexif(), image.info.get("xmp"))
        durations = []
        for index in range(frame_count(image)):
            image.seek(index)
            picture.pages.append(upright(pixels_of(image, picture), orientation))
            durations.append(image.info.get("duration", 0))
        picture.durations = durations if len(durations) > 1 else None
    return picture


def pixels_of(image: Image.Image, picture: Picture) -> Pixels:
    """Grey or RGB, with any transparency as alpha."""
    if image.mode == "CMYK":
        return np.asarray(_from_inks(image, picture))
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _from_inks(image: Image.Image, picture: Picture) -> Image.Image:
    from PIL import ImageCms

    picture.notes.append("CMYK was converted to RGB")
    profile, picture.icc = picture.icc, None
    if profile:
        try:
            srgb = ImageCms.createProfile("sRGB")
            converted = ImageCms.profileToProfile(
                image, io.BytesIO(profile), srgb, outputMode="RGB"
            )
            if converted:
                picture.icc = converted.info.get("icc_profile")
                return converted
        except ImageCms.PyCMSError:
            picture.notes.append("its ICC profile does not describe CMYK and was dropped")
    return image.convert("RGB")


def encode(picture: Picture, name: str) -> bytes:
    tags = {"icc_profile": picture.icc, "exif": picture.exif, "xmp": picture.xmp}
    options: dict[str, Any] = {**tags, "dpi": picture.dpi, "loop": picture.loop}
    options = {key: value for key, value in options.items() if value is not None}
    first, *rest = map(Image.fromarray, picture.pages)
    if name == "JPEG":
        options |= {"quality": 95, "subsampling": 0}
    if name == "WEBP":
        options |= {"lossless": True, "exact": True}
    if name == "GIF" and has_alpha(picture.pages[0]):
        first, *rest = (frame.convert("RGBA") for frame in (first, *rest))
        options["disposal"] = 2
    if rest:
        options |= {"save_all": True, "append_images": rest, "duration": picture.durations or 100}
    buffer = io.BytesIO()
    first.save(buffer, name, **options)
    return buffer.getvalue()
