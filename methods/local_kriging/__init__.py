"""Local kriging of the observed entries, steered by an estimate. `kriging`, `tjlc_plus` and `auto` all use it."""

from tjlc.methods.local_kriging.refinement import refine

__all__ = ["refine"]
