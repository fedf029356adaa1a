-- What the statements in checks/ write to. A finding without a kind is an error; one with a kind
-- is a warning. Its problem completes a sentence about the value.
create or replace temporary table findings (
    table_name varchar,
    row_id bigint,
    finding struct(column_name varchar, value varchar, problem varchar, kind varchar)
);
