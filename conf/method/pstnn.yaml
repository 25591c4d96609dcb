name: pstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {cut: 0.03}
  msi: {cut: 0.03}
  video: {cut: 0.01}
  mri from 99%: {cut: 0.09, rho: 1.1}
  msi from 98%: {cut: 0.27, beta: 1e-5, rho: 1.1}
  video from 98%: {cut: 0.09, beta: 1e-5, rho: 1.1}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {}
  traffic: {beta: 1.52e-06, cut: 0.486, rho: 1.101}
