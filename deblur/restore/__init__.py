"""Deblurring arrays. `pipeline.py` has the method, and docs/architecture.md the way through it."""

from deblur.restore._meter import (
    Progress as Progress,
    no_progress as no_progress,
    portion as portion,
)
from deblur.restore._paper import PaperProblem as PaperProblem
from deblur.restore.arrays import (
    Box as Box,
    Region as Region,
    as_box as as_box,
    overlap as overlap,
    relative_to as relative_to,
    shape_of as shape_of,
)
from deblur.restore.burst import (
    MOST_FRAMES as MOST_FRAMES,
    SURPLUS as SURPLUS,
    Frame as Frame,
    Merged as Merged,
    Unusable as Unusable,
)
from deblur.restore.check import REASONS as REASONS, Decision as Decision, Verdict as Verdict
from deblur.restore.deconvolve import deconvolve_picture as deconvolve_picture
from deblur.restore.estimate import Search as Search, softness_of as softness_of
from deblur.restore.inputs import (
    Known as Known,
    Measured as Measured,
    ModelName as ModelName,
    Options as Options,
    Psf as Psf,
    Stack as Stack,
    Voxel as Voxel,
    as_known as as_known,
    check_axes as check_axes,
    in_order as in_order,
    names_a_psf as names_a_psf,
)
from deblur.restore.measure import (
    Photo as Photo,
    best_windows as best_windows,
    is_flat as is_flat,
    measure_pictures as measure_pictures,
)
from deblur.restore.model import (
    BlurEstimate as BlurEstimate,
    Description as Description,
    Field as Field,
    describe as describe,
    is_description as is_description,
)
from deblur.restore.pipeline import (
    Result as Result,
    find_blur as find_blur,
    merge_burst as merge_burst,
    remove_blur as remove_blur,
    remove_from_stack as remove_from_stack,
    remove_shared_blur as remove_shared_blur,
)
