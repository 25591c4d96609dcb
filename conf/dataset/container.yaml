name: container
slices: [5, 20, 35, 45]
