name: tucker
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  rgb: {entries_per_parameter: 4.22}
  traffic: {entries_per_parameter: 23.6}
