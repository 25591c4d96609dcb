"""Tables, figures and documents, made from records alone."""

from tjlc.experiments.report.build import overview, write_report

__all__ = ["overview", "write_report"]
