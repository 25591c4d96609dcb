name: lrtfr
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {lr: 0.0002, omega: 2.21, relative_decay: 0.0129}
  rgb: {lr: 0.000221, omega: 1.21, relative_decay: 0.0128}
  traffic: {lr: 0.00046, omega: 3.19, relative_decay: 0.00886}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {relative_decay: 0.014}
