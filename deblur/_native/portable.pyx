"""The compiled code, for any CPU."""

include "all.pxi"
