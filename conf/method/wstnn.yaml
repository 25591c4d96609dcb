name: wstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {tau: 2000}
  msi: {}
  video: {tau: 2000}
  msi from 98%: {tau: 10000, rho: 1.05}
  video from 98%: {tau: 20000, rho: 1.05}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {alpha: [0.001, 1, 1], rho: 1.295, tau: 73400}
  traffic: {alpha: [1, 0.1, 0.1], rho: 1.037, tau: 12}
