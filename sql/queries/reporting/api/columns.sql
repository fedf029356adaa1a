-- One row per table or view, with the names of its columns.
select
    table_name,
    list(column_name) as column_names
from information_schema.columns
where table_schema = 'main' and table_catalog = current_database()
group by table_name;
