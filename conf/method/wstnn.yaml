name: wstnn
presets:
  mri: {}
  msi: {}
  video: {}
