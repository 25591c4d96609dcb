name: bemcp
# The winners in results/search.csv. An empty preset means that the defaults won.
presets:
  mri: {tau: 10000}
  msi: {gamma0: 3000}
  video: {tau: 10000}
  mri from 99%: {gamma0: 330}
