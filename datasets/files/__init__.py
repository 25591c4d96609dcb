"""Read and write tensors in ordinary file formats. docs/your-data.md lists them, with their axis orders."""

from tjlc.datasets.files.base import TensorFile
from tjlc.datasets.files.reading import read_mask, read_tensor
from tjlc.datasets.files.writing import check_output, check_target, write_tensor

__all__ = ["TensorFile", "check_output", "check_target", "read_mask", "read_tensor", "write_tensor"]
