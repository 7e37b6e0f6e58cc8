# The items and responses are simulated.
items: bank.csv
responses: responses.csv
uncertainty: {draws: 50}
assured: false
forms: 2
length: 6
content: {domain: {min: 2}}
overlap: {max: 1}
objective: {type: cc_maximin, theta: [0], alpha: 0.1}
solver: {moves: 3000, neighbourhoods: 6}
