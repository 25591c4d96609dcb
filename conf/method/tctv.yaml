name: tctv
presets:
  mri: {}
  msi: {}
  video: {}
