"""Kernel files: arrays, tables of text and pictures."""

from deblur.io.kernels._files import check_kernel_name, encode_kernel, read_kernel, read_voxel

__all__ = ["check_kernel_name", "encode_kernel", "read_kernel", "read_voxel"]
