name: lrtctv
# The schedule of the ADMM penalty is left to the defaults. See docs/reference/presets.md.
presets:
  mri: {lam: 0.08}
  msi: {lam: 0.08}
  video: {tv: [1, 1, 0, 1]}
  grey video: {tv: [1, 1, 1]}
  msi from 98%: {lam: 1.3}
  video from 98%: {lam: 0.32}
  rgb: {alpha: [1, 1, 1], lam: 0.26}
  traffic: {alpha: [1, 1, 1], lam: 1.42, tv: [0, 1, 1]}
