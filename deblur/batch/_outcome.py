"""What became of one file."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from deblur.restore import Description

FIGURES = "psnr_before", "psnr_after", "ssim_before", "ssim_after"


@dataclass(frozen=True)
class Outcome:
    """What became of one file.

    Attributes
    ----------
    input, output
        The output is None where nothing was written.
    status
        "unchanged" means that the output has the input's pixels.
    message
        The blur that was removed, in words. Or else why none was, and what to try next.
    verdict, confidence, amount, description
        As in `Deblurred`.
    warnings
        Doubts about the kernel, and whatever the output's format could not hold.
    candidates
        The description and the score of each, where the picture was searched.
    psnr_before, psnr_after, ssim_before, ssim_after
        Against a reference, if there is one.
    """

    input: Path
    output: Path | None
    status: Literal["deblurred", "unchanged", "skipped", "failed"]
    message: str = ""
    verdict: str | None = None
    kernel_size: int | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    confidence: float | None = None
    amount: float | None = None
    description: Description | None = None
    candidates: tuple[tuple[Description, float | None], ...] = ()
    psnr_before: float | None = None
    psnr_after: float | None = None
    ssim_before: float | None = None
    ssim_after: float | None = None


def as_record(outcome: Outcome) -> dict[str, object]:
    """For JSON. The figures are there only with a reference."""
    record = {each.name: getattr(outcome, each.name) for each in fields(outcome)}
    record["description"] = outcome.description and outcome.description.as_record()
    record["candidates"] = [
        {"score": score, **one.as_record()} for one, score in outcome.candidates
    ]
    return {key: value for key, value in record.items() if value is not None or key not in FIGURES}
