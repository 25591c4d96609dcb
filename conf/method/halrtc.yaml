name: halrtc
# The schedule of the ADMM penalty is left to the defaults. See docs/reference/presets.md.
presets:
  mri: {alpha: [1, 1, 0.001]}
  msi: {alpha: [1, 1, 0.001]}
  video: {alpha: [1, 1, 0.001, 1]}
  grey video: {alpha: [1, 1, 1]}
