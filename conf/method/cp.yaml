name: cp
presets:
  mri: {}
  msi: {}
  video: {}
