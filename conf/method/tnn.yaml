name: tnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {beta: 0.001}
  msi: {beta: 0.001}
  video: {beta: 0.001}
  msi from 99%: {beta: 0.0001, rho: 1.05}
  video from 98%: {beta: 0.0001, rho: 1.05}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {beta: 1.2e-05, init: mean, rho: 1.25}
  traffic: {beta: 0.000158, init: mean, rho: 1.126}
