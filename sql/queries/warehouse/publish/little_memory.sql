-- DuckDB would otherwise cache all that a run writes, and read it again for its checkpoint.
set memory_limit = '1500MB';
