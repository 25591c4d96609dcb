name: clay
slices: [5, 15, 25]
