"""The DuckDB warehouse: connect, migrate, load, read and publish."""
