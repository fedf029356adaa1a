"""Reading the user's files, as people save them, into typed tables.

DuckDB's own reader would not do: it takes `2.6` seats as 3, and settles `03/04/2027` in silence.
"""
