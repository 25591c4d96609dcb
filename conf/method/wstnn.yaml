name: wstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {}
  msi: {}
  video: {tau: 2000}
