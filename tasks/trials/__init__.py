"""Solves that publish nothing: previews of overrides, `whatif` and group quotes."""
