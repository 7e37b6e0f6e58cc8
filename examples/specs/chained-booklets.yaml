# Eight field-test booklets, each linked to its neighbours only. The bank is simulated.
items: ../data/calibrated.csv
exclude: {domain: reading}
forms: 8
length: 24
content:
  domain: {algebra: 8, geometry: 8, data: 8}
item_use: [1, 2]    # every item is tried out
overlap: {by_distance: [8], max: 0}
objective: {type: maximin, theta: [-1, 1]}
