name: ftnn
# The schedule of the ADMM penalty is left to the defaults. See docs/reference/presets.md.
presets:
  mri: {filter: cubic, levels: 3}
  msi: {filter: cubic, levels: 3}
  video: {filter: cubic, levels: 3}
  video from 98%: {levels: 4}
  rgb: {filter: haar, levels: 2}
