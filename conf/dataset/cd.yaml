name: cd
slices: [5, 15, 25, 30]
