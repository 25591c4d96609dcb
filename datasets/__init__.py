"""The named tensors, where they come from, and the masks that hide parts of them."""

from tjlc.datasets.catalog import PAPER_DATASETS, Source, load, locate
from tjlc.datasets.masks import PATTERNS, random_mask

__all__ = ["PAPER_DATASETS", "PATTERNS", "Source", "load", "locate", "random_mask"]
