# Three forms that match a reference form's information curve. The bank is simulated.
items: ../data/calibrated.csv
exclude: {domain: reading}
forms: 3
length: 25
content:
  domain: {algebra: [7, 10], geometry: [7, 10], data: [7, 10]}
item_use: {max: 1}
objective:
  type: minimax    # the greatest distance from a target is made as small as can be
  theta: [-2, -1, 0, 1, 2]
  targets: [3, 5.5, 7, 5.5, 3]
