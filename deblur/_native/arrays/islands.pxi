# Groups of touching pixels. SciPy has this too, but takes a fifth of a second to import.

def label_islands(const unsigned char[:, ::1] mask):
    cdef index rows = mask.shape[0], cols = mask.shape[1], start, at, i, j, waiting
    labels = np.zeros((rows, cols), np.intp)
    cdef index[:, ::1] label = labels
    cdef index[::1] stack = np.empty(rows * cols, np.intp)
    cdef index count = 0
    with nogil:
        for start in range(rows * cols):
            if not (&mask[0, 0])[start] or (&label[0, 0])[start]:
                continue
            count += 1
            (&label[0, 0])[start], stack[0], waiting = count, start, 1
            while waiting:
                waiting -= 1
                at = stack[waiting]
                for i in range(max(at // cols - 1, 0), min(at // cols + 2, rows)):
                    for j in range(max(at % cols - 1, 0), min(at % cols + 2, cols)):
                        if mask[i, j] and not label[i, j]:
                            label[i, j], stack[waiting] = count, i * cols + j
                            waiting += 1
    return labels
