"""The whole of the compiled code. setup.py builds it several times, with different flags."""

include "simd.pxi"

# Arithmetic
include "butterflies.pxi"
include "transforms.pxi"
include "filters.pxi"
include "fourier.pxi"
include "direct.pxi"
include "edges.pxi"
include "textures.pxi"
include "colours.pxi"
include "light.pxi"
include "separable.pxi"
include "shear.pxi"
include "project.pxi"
include "inertia.pxi"

# The solver's loop, and the image problems that it runs
include "problem.pxi"
include "loop.pxi"
include "residuals.pxi"
include "misfit.pxi"
include "taps.pxi"
include "kernel_step.pxi"
include "blind.pxi"
include "rotating.pxi"
include "blurring.pxi"
include "nonblind.pxi"
include "responses.pxi"

# The survey and the search
include "steepness.pxi"
include "inliers.pxi"
include "products.pxi"
include "trajectories.pxi"
include "bands.pxi"
include "bytes.pxi"
include "warp.pxi"
include "scaling.pxi"
include "blocks.pxi"
include "islands.pxi"

# Matrix factorisation
include "factors.pxi"
