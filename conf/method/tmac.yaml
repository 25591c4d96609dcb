name: tmac
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {adapt_alpha: true, channel_rank: 4, entries_per_parameter: 1.78}
  video: {adapt_alpha: false, channel_rank: 4, entries_per_parameter: 4.63}
  rgb: {adapt_alpha: false, channel_rank: 4, entries_per_parameter: 2.59}
  traffic: {adapt_alpha: false, channel_rank: 4, entries_per_parameter: 2.59}
  # The winner in results/high_rate_search.csv.
  msi from 99%: {entries_per_parameter: 28}
