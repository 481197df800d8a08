# A prior as the compiled problems see it. They call it once for each plane, never for each pixel.

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory


cdef class Prior:
    """Calls a prior that is written in Python. The subclasses below need no GIL."""

    cdef object source
    cdef double weight, sigma, curvature

    def __init__(self, dtype, source):
        self.source, self.curvature = source, source.curvature
        self.weight, self.sigma = source.weight, source.sigma

    cdef double value(self, const real* plane, index rows, index cols) noexcept nogil:
        with gil:
            return self.source.value(as_array(plane, rows, cols))

    cdef void add_gradient(
        self, const real* plane, index rows, index cols, real* out
    ) noexcept nogil:
        with gil:
            self.source.add_gradient(as_array(plane, rows, cols), as_array(out, rows, cols))

    cdef void write_gradient(self, const real* plane, Plane out) noexcept nogil:
        cdef Scratch scratch
        cdef real* gradient = scratch.zeros(out.rows * out.cols)
        cdef index i
        self.add_gradient(plane, out.rows, out.cols, gradient)
        for i in range(out.rows):
            copy_n(gradient + i * out.cols, out.cols, out.first + i * out.step)


cdef as_array(const real* first, index rows, index cols):
    view = PyMemoryView_FromMemory(<char*>first, rows * cols * sizeof(real), PyBUF_WRITE)
    return np.frombuffer(view, DTYPE).reshape(rows, cols)


@cython.final
cdef class EdgePrior(Prior):
    cdef double value(self, const real* plane, index rows, index cols) noexcept nogil:
        return self.weight * edge_sum(plane, rows, cols, self.sigma, True)

    cdef void add_gradient(
        self, const real* plane, index rows, index cols, real* out
    ) noexcept nogil:
        add_isotropic_gradient(plane, rows, cols, self.sigma, self.weight, out)

    cdef void write_gradient(self, const real* plane, Plane out) noexcept nogil:
        isotropic_gradient(
            plane, out.rows, out.cols, self.sigma, self.weight, out.first, out.step, False
        )


@cython.final
cdef class TexturePrior(Prior):
    cdef double value(self, const real* plane, index rows, index cols) noexcept nogil:
        return self.weight * texture_sum(plane, rows, cols, self.sigma)

    cdef void add_gradient(
        self, const real* plane, index rows, index cols, real* out
    ) noexcept nogil:
        add_cosine_gradient(plane, rows, cols, self.sigma, self.weight, out)
