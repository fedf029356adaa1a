"""From recorded bookings to a fan of future demand. `model.py` has the steps.

Shapes throughout: D dates, P products, R leg compartments, and T + 1 booking intervals, of which
the first ends at DCP 0. H counts the days from DCP 0 to departure, and G adds those of the first
interval. A fare family has L ladders, K classes and N periods.

`sold` are seats booked, and `due` the seats that the model expects on the days that were open. A
`level` is a random factor on demand, with a mean of about 1. `dispersion` is a count's variance
over its mean.
"""
