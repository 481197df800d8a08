"""The compiled code, for x86-64 with AVX-512."""

include "all.pxi"
