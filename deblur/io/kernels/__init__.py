"""Kernel files: arrays, tables of text and pictures."""

from deblur.io.kernels._files import (
    check_kernel_name,
    holds_a_kernel,
    read_kernel,
    read_voxel,
    write_kernel,
)

__all__ = ["check_kernel_name", "holds_a_kernel", "read_kernel", "read_voxel", "write_kernel"]
