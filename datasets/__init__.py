"""The paper's tensors, masks for them, and readers for users' own files (`tjlc.datasets.files`)."""

from tjlc.datasets.catalog import PAPER_DATASETS, Source, load, locate
from tjlc.datasets.masks import PATTERNS, random_mask

__all__ = ["PAPER_DATASETS", "PATTERNS", "Source", "load", "locate", "random_mask"]
