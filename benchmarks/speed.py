"""Time beside a peer, beside decoding and encoding, and beside another installation.

It also shows where the time goes. Run it from an ordinary install, since start-up counts.
"""

import argparse
import cProfile
import csv
import json
import pstats
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import blur, hardware, load, shake, side_by_side, table
from PIL import Image

from deblur import deblur

SIZED = {"levin/im01_ker01.png": 23, "real/Blurry1_1.png": 41}
ONE_KERNEL = "shake", "long", "focus", "lamps", "text"
RECODE = "import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2], quality=95)"
CALLS = """import json, sys, time, numpy, PIL.Image; from deblur import deblur
size, paths = int(sys.argv[1]) or None, sys.argv[2:]
for path in paths[:1] + paths:
    image, start = numpy.asarray(PIL.Image.open(path)), time.perf_counter()
    verdict = deblur(image, size, threads=1).verdict
    print(json.dumps([time.perf_counter() - start, verdict == "deblurred"]))"""
STAGES = {
    "surveyed": "the survey",
    "generated": "the candidates",
    "shortlisted": "the finalists",
    "finished": "finishing the chosen one",
    "sharpen": "the deconvolution",
    "solve_compiled": "of all these, the compiled loop",
}


def pictures(suite, kinds):
    with (suite / "cases.csv").open() as file:
        return [suite / row["blurred"] for row in csv.DictReader(file) if row["kind"] in kinds]


def shaken_faces(data, folder):
    rng = np.random.default_rng(0)
    for number, path in enumerate(sorted(data.glob("orl_faces/*/1.pgm"))):
        Image.fromarray(blur(load(path), shake(11, rng), rng)[0]).save(folder / f"{number}.png")
        yield folder / f"{number}.png"


def output_of(words):
    """It runs away from this checkout."""
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(words, check=True, capture_output=True, cwd=folder, text=True).stdout


def timed(commands, repeats):
    jobs = {name: partial(output_of, words) for name, words in commands.items()}
    return list(side_by_side(jobs, repeats).values())


def command(path, *options, python=sys.executable):
    return [python, "-m", "deblur_cli", path, "-o", f"out{path.suffix}", *options]


def calls(pythons, paths, size=0):
    """(pictures, installations, 2): seconds, and whether it changed. They take turns."""
    found = []
    for some in np.array_split(paths, max(1, len(paths) // 8)):
        told = (output_of([each, "-c", CALLS, str(size), *some]) for each in pythons)
        found += zip(*(map(json.loads, each.splitlines()[1:]) for each in told), strict=True)
    return np.array(found)


def commands(pythons, paths, *options, repeats=1):
    found = []
    for path in paths:
        both = {each: command(path, "--json", *options, python=each) for each in pythons}
        changed = [json.loads(output_of(each))["status"] == "deblurred" for each in both.values()]
        seconds = timed(both, repeats) if all(changed) else [0, 0]
        found.append(list(zip(seconds, changed, strict=True)))
    return np.array(found)


def against_another(data, camera, faces, python):
    both = sys.executable, python
    large = pictures(data / "handheld", ["handheld", "focus"])
    runs = {
        "faces, size 11, one thread": partial(calls, both, faces, 11),
        "camera suite, one thread": partial(calls, both, pictures(camera, ONE_KERNEL)),
        "4 to 18 megapixels, whole command": partial(commands, both, large),
        "one face, whole command": partial(commands, both, faces[:6], "-k", "11", repeats=3),
    }
    for name, run in runs.items():
        found = run()
        seconds = found[found[..., 1].all(1), :, 0]
        ours, theirs = seconds.mean(0)
        yield name, len(seconds), f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.2f}"


def against_peer(data, peer):
    for name, size in SIZED.items():
        path = data / name
        jobs = {
            "size given": command(path, "--threads", "1", "-k", str(size)),
            "no options": command(path, "--threads", "1"),
            "peer": [w.format(input=path, size=size, output="out.png") for w in shlex.split(peer)],
        }
        yield name, *(f"{each:.2f}" for each in timed(jobs, 3))


def against_recoding(data):
    for name in "tripod_0", "woods_0", "focus_1":
        path = data / f"handheld/{name}.jpg"
        ours, theirs = timed(
            {0: command(path), 1: [sys.executable, "-c", RECODE, path, "o.jpg"]}, 3
        )
        megapixels = load(path)[..., 0].size / 1e6
        yield f"{megapixels:.1f}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"


def shares(paths, size=None):
    with cProfile.Profile() as profile:
        for path in paths:
            deblur(load(path), size, threads=1)
    spent = {
        name: value[3]
        for (file, _, name), value in pstats.Stats(profile).stats.items()
        if "deblur" in file and "_meter" not in file
    }
    return [f"{spent.get(name, 0) / spent['deblur']:.0%}" for name in STAGES]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with levin, real, handheld and orl_faces")
    parser.add_argument("camera", type=Path, help="a suite of simulated photographs")
    parser.add_argument("--other", help="the Python of another installation")
    parser.add_argument("--peer", help="a command line with {input}, {size} and {output}")
    options = parser.parse_args()
    data, camera = options.data.resolve(), options.camera.resolve()
    print(hardware(), "\n")
    if options.peer:
        header = "seconds, one thread", "size given", "no options", "the peer"
        table(header, against_peer(data, options.peer))
    table(["megapixels", "our seconds", "decoding and encoding", "ratio"], against_recoding(data))
    with tempfile.TemporaryDirectory() as folder:
        faces = list(shaken_faces(data, Path(folder)))
        if options.other:
            header = "", "that both change", "our seconds", "its seconds", "times as fast"
            table(header, against_another(data, camera, faces, options.other))
        large = pictures(data / "handheld", ["handheld", "focus"])[::4]
        columns = shares(faces, 11), shares(pictures(camera, ONE_KERNEL)[::4]), shares(large)
    header = "share of the time", "faces", "camera suite", "4 to 18 megapixels"
    table(header, zip(STAGES.values(), *columns, strict=True))


if __name__ == "__main__":
    main()
