"""Sell-up: how the customers of a fare family answer to the price on offer."""
