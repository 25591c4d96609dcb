"""The named tensors, where they come from, and the masks that hide parts of them."""

from tjlc.datasets.catalog import PAPER_DATASETS, SUITES, load, locate
from tjlc.datasets.masks import PATTERNS, random_mask

__all__ = ["PAPER_DATASETS", "PATTERNS", "SUITES", "load", "locate", "random_mask"]
