name: akiyo
slices: [5, 20, 35]
