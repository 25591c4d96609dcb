name: kbr
# The winners in results/tuning.csv. An empty preset means that the defaults won.
presets:
  msi: {}
  video: {}
  rgb: {lam: 0.151, mu: 4.95e-05, rho: 1.106}
  traffic: {lam: 5.23, mu: 1.29e-06, rho: 1.043}
