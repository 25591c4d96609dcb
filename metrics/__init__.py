"""The quality indices, one file for each, over what they share (`core`)."""

from tjlc.metrics.core.index import Index, index
from tjlc.metrics.core.scores import INDICES, STANDARD_INDICES, Scores, score, usual_for

__all__ = ["INDICES", "STANDARD_INDICES", "Index", "Scores", "index", "score", "usual_for"]
