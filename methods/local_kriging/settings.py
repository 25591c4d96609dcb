"""The constants of the second stage, one set for each kind of data.

docs/reference/tjlc-plus.md says what they were chosen on.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Lengths are in pixels; variances are relative to that of the estimate's gradient."""

    neighbours: int
    """How many observed entries predict one block."""
    passes: int = 4
    step: float = 0.6
    """How far a pass moves the estimate towards its prediction."""
    blur: float = 0.8
    """How much the estimate is smoothed before anything is read from it."""
    metric_window: float = 2.4
    covariance_window: float = 5.0
    steering: float = 1.25
    """The metric is the structure tensor to this power. 0 makes it isotropic."""
    isotropy: float = 0.02
    """This is added to the structure tensor's eigenvalues, relative to their mean."""
    flatness: float = 0.05
    """Gradients weaker than this steer nothing."""
    edges: float = 0.08
    """The weight of the estimate's own differences in the distance between two pixels."""
    whitening: float = 0.3
    """The power to which the channels are whitened before the structure tensor is summed over them."""
    smoothness: float = 1.0
    """The distance below which the variogram is quadratic rather than linear."""
    roughness: float = 0.07
    """The weight of a part that is linear all the way."""
    noise: float = 0.02
    shared: float = 0.02
    """The weight of the whole tensor's channel covariance beside the local one."""
    independent: float = 0.002
    """The weight of a covariance with uncorrelated channels beside the local one."""


SETTINGS = {
    "msi": Settings(
        neighbours=128,
        passes=6,
        blur=0.6,
        metric_window=1.7,
        covariance_window=8.0,
        isotropy=0.05,
        edges=0.5,
        whitening=1.25,
        noise=0.005,
        shared=0.08,
        independent=1e-4,
    ),
    "video": Settings(neighbours=64, passes=5, isotropy=0.006, flatness=0.8, smoothness=0.5, roughness=0.2),
    "mri": Settings(neighbours=48, steering=0.8, edges=0.03),
}
