# A blur that may vary, as a linear map. restore/model/_operator.py cuts it into pieces.

cdef struct Piece:
    # Where one kernel acts, how much, and the part of the image that it sees.
    const Grid* grid
    const real* taps
    const real* weights
    index top, left, rows, cols
    index spare, extra  # from its corner to that of what it sees, and how much larger that is


@cython.final
cdef class BlurOperator:
    cdef readonly object dtype
    cdef Fourier fourier  # holds the whole image
    cdef vector[Piece] pieces
    cdef list kept  # what they point into
    cdef index rows, cols, height, width  # of the picture, and of the image

    def __init__(self, Fourier fourier not None, shape, index radius, parts):
        cdef Fourier own
        cdef Piece piece
        self.fourier, self.kept, self.dtype = fourier, list(parts), DTYPE
        self.rows, self.cols = shape
        self.height, self.width = self.rows + 2 * radius, self.cols + 2 * radius
        fourier.check(self.height, self.width)
        for own, taps, size, (piece.top, piece.left), weights in self.kept:
            piece.rows, piece.cols = weights.shape
            piece.grid, piece.weights = &own.grid, numbers(weights, weights.shape)
            piece.taps = numbers(taps, (2 * own.grid.frequencies,))
            piece.spare, piece.extra = radius - size // 2, size - 1
            own.check(piece.rows + piece.extra, piece.cols + piece.extra)
            require(
                0 <= piece.top <= self.rows - piece.rows
                and 0 <= piece.left <= self.cols - piece.cols and piece.spare >= 0,
                "a piece lies outside the picture",
            )
            self.pieces.push_back(piece)
        require(
            self.pieces.size() > 1 or self.pieces.size() and own.shape == fourier.shape,
            "one piece must be on the image's own grid",
        )

    def apply(self, image, out):
        cdef const real* given = numbers(image, (self.height, self.width))
        cdef real* result = numbers(out, (self.rows, self.cols))
        with nogil:
            self.blur(given, result)

    def adjoint(self, picture, out):
        cdef const real* given = numbers(picture, (self.rows, self.cols))
        cdef real* result = numbers(out, (self.height, self.width))
        with nogil:
            self.spread(given, result)

    cdef Plane picture(self, const real* first) noexcept nogil:
        return plane_at(first, self.rows, self.cols)

    cdef Plane image(self, const real* first) noexcept nogil:
        return plane_at(first, self.height, self.width)

    cdef Plane seen(self, const Piece* piece, const real* image) noexcept nogil:
        return part_of(
            self.image(image), piece.top + piece.spare, piece.left + piece.spare,
            piece.rows + piece.extra, piece.cols + piece.extra,
        )

    cdef void blur(self, const real* image, real* out) noexcept nogil:
        cdef const Piece* piece = &self.pieces[0]
        cdef index n, i, j, cols
        cdef Scratch scratch
        if self.pieces.size() == 1:
            convolve(piece.grid, self.image(image), piece.taps, True, self.picture(out))
            return
        cdef real* own = scratch.take(self.rows * self.cols)
        cdef real* row
        cdef Plane blurred
        clear(out, self.rows * self.cols)
        for n in range(<index>self.pieces.size()):
            piece, cols = &self.pieces[n], self.pieces[n].cols
            blurred = plane_at(own, piece.rows, cols)
            convolve(piece.grid, self.seen(piece, image), piece.taps, True, blurred)
            for i in range(piece.rows):
                row = out + (piece.top + i) * self.cols + piece.left
                for j in range(cols):
                    row[j] += piece.weights[i * cols + j] * own[i * cols + j]

    cdef void spread(self, const real* picture, real* out) noexcept nogil:
        """The adjoint."""
        cdef const Piece* piece = &self.pieces[0]
        cdef index n, i, j, cols
        cdef Scratch scratch
        if self.pieces.size() == 1:
            convolve(piece.grid, self.picture(picture), piece.taps, False, self.image(out))
            return
        cdef real* own = scratch.take(self.height * self.width)
        cdef const real* row
        cdef Plane seen, result
        clear(out, self.height * self.width)
        for n in range(<index>self.pieces.size()):
            piece, cols = &self.pieces[n], self.pieces[n].cols
            for i in range(piece.rows):
                row = picture + (piece.top + i) * self.cols + piece.left
                for j in range(cols):
                    own[i * cols + j] = piece.weights[i * cols + j] * row[j]
            seen = self.seen(piece, out)
            result = plane_at(own, seen.rows, seen.cols)
            convolve(piece.grid, plane_at(own, piece.rows, cols), piece.taps, False, result)
            add_plane(seen, result)

    cdef void spread_spectrum(self, const real* picture, real* image, real* out) noexcept nogil:
        """Of the adjoint plus an image, which may be overwritten."""
        cdef const Grid* grid = &self.fourier.grid
        cdef Scratch scratch
        cdef real* spread
        if self.pieces.size() == 1:
            begin(grid, self.image(image), out)
            add_convolved(grid, self.picture(picture), self.pieces[0].taps, out)
            return
        spread = scratch.take(self.height * self.width)
        self.spread(picture, spread)
        add_to(image, spread, self.height * self.width)
        transform(grid, image, self.width, self.height, self.width, out)
