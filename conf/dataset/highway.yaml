name: highway
slices: [5, 20, 30, 35]
