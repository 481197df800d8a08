# The whole of the compiled code. portable.pyx and avx2.pyx build it with different flags.

include "simd.pxi"
include "butterflies.pxi"
include "transforms.pxi"
include "fourier.pxi"
include "direct.pxi"
include "misfit.pxi"
include "edges.pxi"
include "textures.pxi"
include "project.pxi"
include "inertia.pxi"
include "factors.pxi"
