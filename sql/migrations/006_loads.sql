-- What each load did, and what it takes to undo it.

-- One row per load and table. rows_in and rows_out are the difference that the load made, as
-- Parquet, which fits any table. Both are null where it filled an empty table, and once undone.
create table load_tables (
    load_id integer not null,
    loaded_at timestamp not null,
    table_name varchar not null,
    files varchar not null,
    mode varchar not null,
    rows_read bigint not null,
    added bigint not null,
    changed bigint not null,
    removed bigint not null,
    rebooked bigint not null,
    set_aside bigint not null,
    rows_stored bigint not null,
    undone_at timestamp,
    rows_in blob,
    rows_out blob
);

-- One row per file and table read from it, in order. Without a load_id, the inbox held a copy of a
-- file that had been loaded from elsewhere.
create table load_files (
    file_number integer not null,
    load_id integer,
    table_name varchar,
    path varchar not null,
    name varchar not null,
    digest varchar not null,
    mode varchar
);

-- One row per fault of a row that a load left out.
create table rows_set_aside (
    load_id integer not null,
    table_name varchar not null,
    file varchar not null,
    file_row bigint not null,
    column_name varchar,
    value varchar,
    problem varchar
);

create view loads as
select * exclude (rows_in, rows_out)
from load_tables;
