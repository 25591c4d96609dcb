name: wstnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {tau: 2000}
  msi: {}
  video: {tau: 2000}
  msi from 98%: {tau: 10000, rho: 1.05}
  video from 98%: {tau: 20000, rho: 1.05}
