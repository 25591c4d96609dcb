name: mri
slices: [50, 80, 100, 120]
