"""What deblurring gives back."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Self

from deblur._typing import Array, Pixels
from deblur.optim import History
from deblur.restore import REASONS, BlurEstimate, Decision, Description, Field, Verdict, describe


@dataclass(frozen=True, eq=False)
class Candidate:
    """A blur that the search found.

    Attributes
    ----------
    kernel
        As that of `Deblurred`.
    score
        The gain that is predicted for it, in dB, if the picture is blurred all over. It is
        cautious: a risk of loss lowers it. None for the regions that `partial` finds.
    """

    kernel: Array
    score: float | None
    _description: Description | None = dataclasses.field(default=None, repr=False)

    @classmethod
    def of(cls, estimate: BlurEstimate) -> Self:
        score = None if math.isnan(estimate.score) else estimate.score
        return cls(estimate.kernel, score, estimate.description)

    @property
    def description(self) -> Description:
        return self._description or describe(self.kernel)


@dataclass(frozen=True, eq=False)
class Deblurred:
    """What `deblur` found.

    Attributes
    ----------
    image
        The result, with the shape, dtype and range of the input.
    kernel
        The blur: square, non-negative and summing to 1, oriented for true convolution. Where
        it varies, this is the dominant one.
    history
        The solver's last pass over the kernel. It is empty if none was needed.
    verdict
        "deblurred", or why the picture is unchanged: "sharp", "soft", "flat", "small" or
        "uncertain".
    warnings
        Doubts about the result, each with its remedy.
    confidence
        The chance, from 0 to 1, that the best change that was found is a repair. None
        where no blur was looked for.
    field
        The kernels on their places. It has one cell where one kernel serves the whole picture.
    amount
        The share of the change that was made, from 0 to 1.
    description
        The blur as a shake, a disk or a Gaussian. None where none was removed.
    """

    image: Pixels
    kernel: Array
    history: History
    verdict: Verdict = "deblurred"
    warnings: tuple[str, ...] = ()
    confidence: float | None = None
    field: Field | None = None
    amount: float = 1.0
    description: Description | None = None
    _candidates: tuple[Candidate, ...] = dataclasses.field(default=(), repr=False)

    @classmethod
    def of(cls, image: Pixels, decision: Decision) -> Self:
        found, candidates = decision.estimate, tuple(map(Candidate.of, decision.candidates))
        outcome = decision.verdict, decision.warnings, decision.confidence
        blur = found.field, decision.amount, decision.description
        return cls(image, found.kernel, found.history, *outcome, *blur, candidates)

    @property
    def reason(self) -> str:
        """Why the picture is unchanged, in words. Empty if it was deblurred."""
        return REASONS[self.verdict]

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The few best blurs that differ, the best first, whether or not one was removed.

        A plainly fine picture has not been searched, so the first use of this searches it.
        """
        return self._candidates
