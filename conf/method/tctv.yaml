name: tctv
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {}
  msi: {}
  video: {}
  msi from 98%: {transform: dct, rho: 1.05}
  video from 98%: {transform: dct, rho: 1.05}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {beta: 5.54e-05, rho: 1.084, transform: dct}
  traffic: {beta: 0.00099, directions: [1, 2, 3], rho: 1.033, transform: dft}
