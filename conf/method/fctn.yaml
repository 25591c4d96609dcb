name: fctn
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {entries_per_parameter: 2.42, minor_rank: 5, prox: 0.648}
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {entries_per_parameter: 6, max_iter: 3000}
