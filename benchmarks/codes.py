"""Smeared QR and bar codes: how often zbar reads the default result, and one of three candidates.

It needs segno, python-barcode and pyzbar, and Debian's libzbar0. A case counts if the true kernel
makes it readable, and it was not before.
"""

import argparse
import io
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

import barcode
import numpy as np
import segno
from PIL import Image
from pyzbar import pyzbar
from scipy import ndimage, signal

from deblur import deblur, deconvolve
from deblur.restore.arrays import shapes


def printed(rng, is_matrix):
    """Its text, its cells with 1 for ink, and their side in pixels."""
    text = "".join(rng.choice(list("ABCDEFGHKLMNPRSTUVWXYZ0123456789"), 30 if is_matrix else 8))
    if is_matrix:
        return text, np.array(segno.make_qr(text, error="m").matrix), int(rng.integers(5, 10))
    bars = np.array(list(barcode.get("code128", text).build()[0]), int)
    return text, np.tile(bars, (50, 1)), int(rng.integers(3, 5))


def smeared(seed):
    """Every other case is a bar code, and every other pair has a smear that bends."""
    rng = np.random.default_rng(seed)
    text, cells, side = printed(rng, seed % 2)
    ink = np.pad(np.kron(cells, np.ones((side, side))), 70)
    light = 0.6 - 0.55 * ndimage.rotate(ink, rng.uniform(-10, 10), reshape=False, order=1)
    angle = rng.uniform(0, np.pi) if seed % 2 else rng.uniform(-0.7, 0.7)
    time, length = np.linspace(-0.5, 0.5, 300), side * rng.uniform(2.5, 5)
    path = (
        length * np.exp(1j * angle) * (time + 1j * (seed // 2 % 2) * rng.normal(0, 0.5) * time**2)
    )
    kernel = shapes.exposure(np.column_stack([path.imag, path.real]))
    gamma = rng.choice([1, 2.2])
    values = signal.fftconvolve(light, kernel, "valid") ** (1 / gamma)
    values = 255 * values + rng.normal(0, 2, values.shape)
    Image.fromarray(values.clip(0, 255).astype(np.uint8)).save(
        file := io.BytesIO(), "JPEG", quality=92
    )
    return text, np.asarray(Image.open(file)), kernel


def reads(image, text):
    return any(each.data.decode() == text for each in pyzbar.decode(image))


def tried(seed):
    """Whether the default result and each of three candidates is read, if the case counts."""
    text, image, kernel = smeared(seed)
    if reads(image, text) or not reads(deconvolve(image, kernel, threads=1), text):
        return None
    result = deblur(image, threads=1)
    numbers = range(1, min(3, len(result.candidates)) + 1)
    others = [deblur(image, candidate=n, amount=1, threads=1).image for n in numbers]
    return seed, [reads(each, text) for each in (result.image, *others)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=32)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        batches = (pool.map(tried, range(n, n + 8)) for n in count(1000 * options.seed, 8))
        found = list(islice((one for batch in batches for one in batch if one), options.cases))
    print(
        "| Code | Cases | Read by default | Candidate 1 in full | One of three |\n"
        + "|---" * 5
        + "|"
    )
    for name, parity in ("QR", 1), ("Code 128", 0):
        own = [read for seed, read in found if seed % 2 == parity]
        counts = (sum(any(read[part]) for read in own) for part in np.s_[:1, 1:2, 1:])
        print(f"| {name} | {len(own)} | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    main()
