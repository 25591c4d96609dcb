name: balloons
slices: [5, 15, 25]
