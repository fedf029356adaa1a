"""A run without Prefect: what is due, the work on it, and its record."""
