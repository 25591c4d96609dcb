name: hlrtf
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {lr: 0.00676, shrink: 7, smoothing: 0.00891}
  video: {}
  rgb: {lr: 0.00219, shrink: 5, smoothing: 0.00143}
  traffic: {lr: 0.00364, shrink: 2, smoothing: 0.00131}
