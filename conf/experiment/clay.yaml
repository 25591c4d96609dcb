about: clay with its printed parameters and with two other readings
folder: clay
grids:
  - method: [tjlc]
    dataset: [clay]
    missing_rate: [0.96, 0.98, 0.99]
    variants:
      Printed parameters: {}
      α11 = 0.1: {alpha: [0.1, 0.001, 1, 0.1, 1, 0.001]}
      Literal order: {order: literal}
