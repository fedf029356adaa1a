"""The proving ground: simulated markets that nobody chose. docs/proving-ground.md describes it.

traits.py      what a seed draws
market.py      the seats, routes and fares that follow, and the customers' true rates
customers.py   the customers themselves
operator.py    the rule by which the operator sells
records.py     the input tables that it would have
textbook.py    a pickup forecast with EMSR-b
truth.py       the true demand, as the optimiser takes it
trial.py       every policy, on the same customers
summary.py     the table and the chart

Only `trial.py` reaches the demand model, which it fits to the tables.
"""
