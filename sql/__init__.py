"""The SQL statements: migrations, input checks and queries."""
