name: foreman
slices: [5, 20, 35]
