# What every other file builds on: the float types, and the packs of simd.h.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, ceil, fabs, floor, log, sqrt
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

import numpy as np

ctypedef fused real:
    float
    double

ctypedef Py_ssize_t index

cdef extern from "simd.h" nogil:
    const int PACK_BYTES
    int cpu_pack_bytes()
    void prefetch(const void*)

    cdef cppclass Pack[T]:
        Pack[T] operator+(Pack[T])
        Pack[T] operator-(Pack[T])
        Pack[T] operator*(Pack[T])
        Pack[T] operator/(Pack[T])

    cdef cppclass Wave[T]:
        Pack[T] re
        Pack[T] im
        Wave[T] operator+(Wave[T])
        Wave[T] operator-(Wave[T])
        Wave[T] operator*(Wave[T])
        Wave[T] times_conjugate(Wave[T])
        Wave[T] scaled(T)
        Wave[T] times(Pack[T])
        Wave[T] over_i()
        Wave[T] plus_i(Wave[T])
        Wave[T] minus_i(Wave[T])

    # Cython cannot give a fused type to a function template, so each is declared for both types.
    Pack[float] load(const float*)
    Pack[double] load(const double*)
    Pack[float] splat(float)
    Pack[double] splat(double)
    Wave[float] wave(Pack[float], Pack[float])
    Wave[double] wave(Pack[double], Pack[double])
    void store(float*, Pack[float])
    void store(double*, Pack[double])
    float total(Pack[float])
    double total(Pack[double])
    void transpose(const float*, index, float*, index)
    void transpose(const double*, index, double*, index)


# A grid's width is a multiple of this, which is a whole number of packs.
WIDTH_UNIT = max(8, PACK_BYTES // 4)

cdef index WORTH_THE_GIL = 150_000  # numbers: one pass over fewer is quicker than handing it over


def widest_pack():
    return cpu_pack_bytes()


cdef inline index lanes_of(const real* _) noexcept nogil:
    return PACK_BYTES // sizeof(real)


cdef object dtype_of(const real* _):
    if real is float:
        return np.float32
    else:
        return np.float64


cdef object aligned(shape, dtype, allocate=np.zeros):
    """An array that starts on a cache line, so that no pack straddles two."""
    cdef index size = np.dtype(dtype).itemsize
    for side in shape:
        size *= side
    memory = allocate(size + 64, "B")
    return np.ndarray(shape, dtype, memory, -<size_t>address(memory) % 64)


cdef void* address(array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    return view.buf


cdef inline double dot(const real* first, const real* second, index count) noexcept nogil:
    cdef real zero = 0
    cdef index lanes = lanes_of(first), i
    cdef Pack[real] sums = splat(zero)
    for i in range(count // lanes):
        sums = sums + load(first + i * lanes) * load(second + i * lanes)
    cdef double result = total(sums)
    for i in range(count - count % lanes, count):
        result += first[i] * second[i]
    return result


cdef require(bint condition, str message):
    """Bounds checks are compiled out, so every entry point checks its shapes once."""
    if not condition:
        raise ValueError(message)


cdef bint is_shape(const index* shape, index rows, index cols) noexcept:
    return shape[0] == rows and shape[1] == cols
