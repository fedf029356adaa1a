-- One row per load and table.
create or replace view loads as
select * exclude (rows_in, rows_out)
from load_tables;
