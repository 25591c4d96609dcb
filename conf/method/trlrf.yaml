name: trlrf
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {entries_per_parameter: 1.85, lam: 4.43, rho: 1.02}
  rgb: {entries_per_parameter: 0.868, lam: 2.28, rho: 1.02}
  traffic: {entries_per_parameter: 1.41, lam: 11.4, rho: 1}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {entries_per_parameter: 6, lam: 1.7, max_iter: 2000}
