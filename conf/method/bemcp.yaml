name: bemcp
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {}
  msi: {gamma0: 3000}
  video: {}
