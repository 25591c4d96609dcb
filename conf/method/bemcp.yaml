name: bemcp
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {tau: 10000}
  msi: {gamma0: 3000}
  video: {tau: 10000}
  mri from 99%: {gamma0: 330}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {alpha: [1, 1, 1], gamma0: 357, rho: 1.035, tau: 115}
