# Two reading forms of four passages each, with no item in common. The bank is simulated.
items: ../data/calibrated.csv
exclude: {passage: {empty: true}}
forms: 2
length: 20
item_sets: {column: passage, sets: 4, items: [4, 6]}
constraints:
  - {name: deep reading, count: {dok: 3}, range: {min: 6}}
item_use: {max: 1}
order: [passage, b]
objective: {type: maximin, theta: [0]}
solver: {method: milp, time_limit: 30}    # proves its forms the best possible
