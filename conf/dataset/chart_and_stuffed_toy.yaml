name: chart_and_stuffed_toy
slices: [5, 15, 20, 25]
