"""Plot quality against time, for the points given."""

import argparse

from common import FIGURES
from matplotlib.figure import Figure

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", nargs="+", metavar="NAME=SECONDS,DB")
    figure = Figure((6, 3.8), layout="constrained")
    axes = figure.subplots()
    for point in parser.parse_args().points:
        name, _, figures = point.partition("=")
        seconds, decibels = map(float, figures.split(","))
        axes.plot(seconds, decibels, "o")
        axes.annotate(name, (seconds, decibels), (7, -3), textcoords="offset points")
    axes.set(
        xscale="log", xlabel="seconds a picture, whole command, one thread", ylabel="mean PSNR, dB"
    )
    axes.set_title("The 32 Levin captures")
    axes.margins(0.3, 0.15)
    axes.grid(which="both", alpha=0.3)
    figure.savefig(FIGURES / "tradeoff.png")
