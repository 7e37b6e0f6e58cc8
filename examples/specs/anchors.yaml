# Four parallel forms that share six anchor items and nothing else. The bank is simulated.
items: ../data/calibrated.csv
uncertainty: {method: standard_errors}    # draws from the bank's se_a and se_b
exclude: {domain: reading}
forms: 4
length: 30
include: {anchor: "yes"}    # on every form, and outside the two rules below
item_use: {max: 1}
overlap: {max: 0}
content:
  domain: {algebra: [9, 11], geometry: [9, 11], data: [9, 11]}
constraints:
  - {name: testing time, sum: seconds, range: {max: 2400}}
enemies: enemy_set
order: [b]    # easiest first
