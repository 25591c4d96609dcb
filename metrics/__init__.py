"""PSNR, SSIM, FSIM and ERGAS, by the conventions of the multispectral completion literature."""

from tjlc.metrics.scores import INDICES, Index, Scores, score

__all__ = ["INDICES", "Index", "Scores", "score"]
