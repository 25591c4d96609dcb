name: news
slices: [5, 20, 35, 40]
