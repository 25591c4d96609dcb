name: pstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {cut: 0.03}
  msi: {cut: 0.03}
  video: {cut: 0.01}
