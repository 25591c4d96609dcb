name: kriging
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  rgb: {}
  traffic: {}
