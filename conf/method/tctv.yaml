name: tctv
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {}
  msi: {}
  video: {}
  msi from 98%: {transform: dct, rho: 1.05}
  video from 98%: {transform: dct, rho: 1.05}
