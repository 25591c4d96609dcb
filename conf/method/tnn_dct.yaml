name: tnn_dct
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {beta: 5.23e-05, init: zero, rho: 1.13}
  video: {}
  rgb: {beta: 1.2e-05, init: mean, rho: 1.25}
  traffic: {beta: 0.000188, init: mean, rho: 1.162}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {rho: 1.05}
