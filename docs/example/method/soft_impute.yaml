_target_: soft_impute.SoftImpute
presets:
  msi: {decay: 0.95}
