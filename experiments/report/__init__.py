"""Tables, figures and documents, made from records alone."""

from tjlc.experiments.report.build import overview, write_report
from tjlc.experiments.report.frame import tidy

__all__ = ["overview", "tidy", "write_report"]
