name: lrtc_tnn
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {beta: 0.00141, max_iter: 100, theta: 0.265}
  video: {beta: 0.00141, max_iter: 100, theta: 0.265}
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {beta: 0.00423, max_iter: 300, theta: 0.182}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {max_iter: 300, theta: 0.13}
