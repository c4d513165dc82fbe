"""Household consumption and debt, reconstructed after Tarasenko, Trusov and Shananin (2021).

Time is in years. The problem scales with income, so a household's one state is its net wealth z in years of
income, and its one choice is its spending e as a share of income. `Household` names the other symbols, and
docs/households.md has the model. The modules build on each other in this order: `markov_chain`, `choice`,
`population`, `cohort`, `compare`.
"""
