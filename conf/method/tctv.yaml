name: tctv
# The schedule of the ADMM penalty is left to the defaults. See docs/reference/presets.md.
presets:
  msi from 98%: {transform: dct}
  video from 98%: {transform: dct}
  rgb: {transform: dct}
  traffic: {directions: [1, 2, 3], transform: dft}
