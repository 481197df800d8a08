"""Telling what became of each file."""

import time
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from deblur.batch import FIGURES, Outcome, as_record

from ._console import say, say_json


class Voice(NamedTuple):
    """If standard output carries a picture, all is said `aside`, on standard error."""

    as_json: bool
    quiet: bool
    aside: bool = False

    def tell(self, outcome: Outcome, *, alone: bool) -> None:
        if self.as_json:
            say_json(as_record(outcome), error=self.aside)
        if outcome.status == "failed":
            say(f"deblur: {outcome.message}", error=True)
        elif not (self.as_json or self.quiet) and (alone or outcome.status == "unchanged"):
            say(_sentence(outcome), error=self.aside)
        for warning in () if self.as_json else outcome.warnings:
            say(f"deblur: warning: {outcome.input}: {warning}", error=True)
        if outcome.psnr_before is not None and not self.as_json and (alone or not self.quiet):
            say(f"{outcome.input}: " * (not alone) + _figures([outcome]), error=self.aside)

    def sum_up(self, outcomes: Sequence[Outcome], start: float) -> None:
        if not (self.as_json or self.quiet):
            counts = Counter(each.status for each in outcomes)
            parts = (f"{counts[s]} {s}" for s in ("deblurred", "unchanged", "skipped", "failed"))
            say(f"{', '.join(parts)} in {time.perf_counter() - start:.1f} s")
        if scored := [each for each in outcomes if each.psnr_before is not None]:
            say(f"mean of {len(scored)}: {_figures(scored)}", error=self.as_json)


def _sentence(outcome: Outcome) -> str:
    files = f"{outcome.input} -> {outcome.output}"
    if outcome.status != "deblurred":
        return f"{files}: {outcome.status}, because {outcome.message}"
    size, amount = outcome.kernel_size, f"; amount {outcome.amount:g}" * (outcome.amount != 1)
    kernel = f" with a {size}x{size} kernel" * bool(outcome.description)
    work = f"deblurred{kernel} in {outcome.seconds:.1f} s"
    return f"{files}: {work}: {outcome.message}{amount}"


def _figures(outcomes: Sequence[Outcome]) -> str:
    means = (fmean(getattr(each, name) for each in outcomes) for name in FIGURES)
    return "PSNR {:.2f} -> {:.2f} dB, SSIM {:.3f} -> {:.3f}".format(*means)
