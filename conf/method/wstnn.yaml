name: wstnn
# The schedule of the ADMM penalty is left to the defaults. See docs/reference/presets.md.
presets:
  rgb: {alpha: [0.001, 1, 1]}
  traffic: {alpha: [1, 0.1, 0.1]}
