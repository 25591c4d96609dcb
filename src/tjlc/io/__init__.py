"""Files: tensors in ordinary formats, atomic writes, and the libraries that only some formats need."""

from tjlc.io.masks import read_mask
from tjlc.io.reading import read_tensor
from tjlc.io.tensor_file import TensorFile
from tjlc.io.writing import check_output, check_target, write_tensor

__all__ = ["TensorFile", "check_output", "check_target", "read_mask", "read_tensor", "write_tensor"]
