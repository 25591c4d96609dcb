name: cp
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  rgb: {entries_per_parameter: 2.95}
  traffic: {entries_per_parameter: 6.47}
