"""TJLC+'s second stage: local kriging of the observed entries, steered by an estimate of the whole tensor."""

from tjlc.methods.kriging.refinement import refine

__all__ = ["refine"]
