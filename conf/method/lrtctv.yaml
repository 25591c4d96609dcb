name: lrtctv
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {lam: 0.08}
  msi: {lam: 0.08}
  video: {tv: [1, 1, 0, 1]}
  msi from 98%: {lam: 1.3}
  video from 98%: {lam: 0.32}
  # The winners in results/tuning.csv. See docs/reference/presets.md.
  rgb: {alpha: [1, 1, 1], beta: 0.00205, lam: 0.26, rho: 1.268}
  traffic: {alpha: [1, 1, 1], beta: 0.0778, lam: 1.42, rho: 1.126, tv: [0, 1, 1]}
