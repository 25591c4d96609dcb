name: wstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {tau: 2000}
  msi: {}
  video: {tau: 2000}
