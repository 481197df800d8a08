# What every other file builds on: this build's numbers, their packs, and work space.

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, ceil, fabs, floor, log, sqrt
from libc.string cimport memcmp, memcpy, memset
from libcpp.algorithm cimport copy_n, fill_n, nth_element
from libcpp.atomic cimport atomic
from libcpp.vector cimport vector

import numpy as np

ctypedef Py_ssize_t index

cdef extern from "simd.h" nogil:
    ctypedef float real "Real"  # a double in one build, so take a Python number as a double
    const int PACK_BYTES
    const index LANES
    int cpu_pack_bytes()
    void prefetch(const void*)

    cdef cppclass Pack:
        Pack operator+(Pack)
        Pack operator-(Pack)
        Pack operator*(Pack)
        Pack operator/(Pack)

    cdef cppclass Wave:
        Pack re
        Pack im
        Wave operator+(Wave)
        Wave operator-(Wave)
        Wave operator*(Wave)
        Wave times_conjugate(Wave)
        Wave scaled(real)
        Wave times(Pack)
        Wave over_i()
        Wave plus_i(Wave)
        Wave minus_i(Wave)

    Pack load(const real*)
    Pack splat(real)
    Wave wave(Pack, Pack)
    void store(real*, Pack)
    real total(Pack)
    void transpose(const real*, index, real*, index)

cdef extern from "threads.h" nogil:
    cdef cppclass Scratch:
        real* take(index)
        real* zeros(index)

    void give_way()


cdef object DTYPE = np.dtype(f"f{sizeof(real)}")
cdef index WORTH_THE_GIL = 150_000  # numbers: one pass over fewer is quicker than handing it over

# A grid's width is a multiple of this, which is a whole number of packs.
WIDTH_UNIT = max(8, LANES)


def widest_pack():
    return cpu_pack_bytes()


cdef object aligned(tuple shape):
    """An empty array that starts on a cache line, so that no pack straddles two."""
    memory = np.empty(numbers_in(shape) * sizeof(real) + 64, "B")
    return np.ndarray(shape, DTYPE, memory, -<size_t>address(memory) % 64)


cdef index numbers_in(tuple shape) except -1:
    cdef index count = 1
    for side in shape:
        count *= side
    return count


cdef void* address(array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    return view.buf


cdef real* numbers(array, tuple shape) except NULL:
    """Of a contiguous array of this build's type and that shape, for as long as it lives."""
    if array.dtype != DTYPE or array.shape != shape:
        raise ValueError(f"expected {DTYPE} of the shape {shape}, not {array.dtype} {array.shape}")
    return <real*>address(array)


cdef require(bint condition, str message):
    """Bounds checks are compiled out, so every entry point checks its shapes once."""
    if not condition:
        raise ValueError(message)


cdef bint is_shape(const index* shape, index rows, index cols) noexcept:
    return shape[0] == rows and shape[1] == cols


cdef inline void clear(real* values, index count) noexcept nogil:
    memset(values, 0, count * sizeof(real))


cdef void add_to(real* sums, const real* values, index count) noexcept nogil:
    cdef index i
    for i in range(count):
        sums[i] += values[i]


cdef double dot(const real* first, const real* second, index count) noexcept nogil:
    cdef index i
    cdef Pack sums = splat(0)
    for i in range(count // LANES):
        sums = sums + load(first + i * LANES) * load(second + i * LANES)
    cdef double result = total(sums)
    for i in range(count - count % LANES, count):
        result += first[i] * second[i]
    return result


cdef double sum_of(const real* values, index count) noexcept nogil:
    cdef index i
    cdef Pack sums = splat(0)
    for i in range(count // LANES):
        sums = sums + load(values + i * LANES)
    cdef double result = total(sums)
    for i in range(count - count % LANES, count):
        result += values[i]
    return result
