name: lrtctv
presets:
  mri: {}
  msi: {}
  video: {}
