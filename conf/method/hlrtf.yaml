name: hlrtf
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}  # The winner lost to the defaults at full size.
  video: {}
  rgb: {lr: 0.00219, shrink: 5, smoothing: 0.00143}
  traffic: {lr: 0.00364, shrink: 2, smoothing: 0.00131}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {smoothing: 0.18}
