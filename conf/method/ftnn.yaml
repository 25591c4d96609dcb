name: ftnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {beta: 0.05, rho: 1.05, filter: cubic, levels: 3}
  msi: {beta: 0.05, rho: 1.05, filter: cubic, levels: 3}
  video: {beta: 0.05, rho: 1.05, filter: cubic, levels: 3}
  video from 98%: {levels: 4}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {beta: 0.0363, filter: haar, levels: 2, rho: 1.006}
  traffic: {}
