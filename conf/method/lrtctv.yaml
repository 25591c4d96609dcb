name: lrtctv
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {lam: 0.08}
  msi: {lam: 0.08}
  video: {tv: [1, 1, 0, 1]}
  msi from 98%: {lam: 1.3}
  video from 98%: {lam: 0.32}
