# Easy, medium and hard forms from one bank, which is simulated.
items: ../data/calibrated.csv
uncertainty: {method: standard_errors}
exclude: {domain: reading}
length: 24
content:
  domain: {algebra: {min: 6}, geometry: {min: 6}, data: {min: 6}}
groups:
  - name: easy
    forms: 2
    length: 20
    objective: {theta: [-1]}
    exclude: {b: {above: 1}}
  - name: medium
    forms: 2
    constraints:
      - {expected_score: 0, range: [11, 13]}
  - name: hard
    forms: 2
    objective: {theta: [1]}
    constraints:    # a floor for weaker examinees, met in 95% of the draws
      - {information: -1, range: {min: 3}, alpha: 0.05}
item_use: {max: 2}
overlap: {max: 6}
