name: hall
slices: [5, 15, 20, 35]
