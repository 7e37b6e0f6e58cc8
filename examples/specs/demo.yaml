# From raw responses to three parallel forms. The items and responses are simulated.
items: ../data/bank.csv
responses: ../data/responses.csv    # calibrated as 2PL, then bootstrapped
forms: 3
length: 20
content:
  domain: {algebra: [7, 9], geometry: [7, 9], data: {min: 3}}
friends: unit
enemies: enemy_set
item_use: {max: 2}
overlap: {max: 4}
objective: {type: cc_maximin, theta: [-1, 0, 1], alpha: 0.05}
solver: {time_limit: 3}
