name: kbr
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {}
  rgb: {}  # The winner lost to the defaults at full size.
  traffic: {lam: 5.23, mu: 1.29e-06, rho: 1.043}
