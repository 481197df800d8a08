"""The compiled code, for x86-64 with AVX2 and FMA."""

include "all.pxi"
