name: kbr
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {}
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {lam: 5.23, mu: 1.29e-06, rho: 1.043}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {mu: 1e-06, rho: 1.03}
