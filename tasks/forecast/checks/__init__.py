"""How far a fit can be believed: thin history, misfit, and forecasts against what flew."""
