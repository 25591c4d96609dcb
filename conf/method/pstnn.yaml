name: pstnn
presets:
  mri: {}
  msi: {}
  video: {}
