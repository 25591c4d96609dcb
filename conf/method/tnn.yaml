name: tnn
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {beta: 0.001}
  msi: {beta: 0.001}
  video: {beta: 0.001}
  msi from 99%: {beta: 0.0001, rho: 1.05}
  video from 98%: {beta: 0.0001, rho: 1.05}
