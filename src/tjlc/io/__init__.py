"""Read and write tensors and masks in the usual file formats."""

from tjlc.io.masks import read_mask
from tjlc.io.reading import read_tensor
from tjlc.io.tensor_file import TensorFile
from tjlc.io.writing import check_output, check_target, write_tensor

__all__ = ["TensorFile", "check_output", "check_target", "read_mask", "read_tensor", "write_tensor"]
