name: halrtc
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {alpha: [1, 1, 0.001]}
  msi: {alpha: [1, 1, 0.001]}
  video: {alpha: [1, 1, 0.001, 1]}
  mri from 98%: {rho: 1.05}
  msi from 98%: {rho: 1.05}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {}
