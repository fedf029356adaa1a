-- The columns of real tables; a view has no row ids to name its faults by.
select
    columns.table_name,
    columns.column_name,
    lower(columns.data_type) as data_type
from information_schema.columns as columns
inner join information_schema.tables as tables
    on
        columns.table_catalog = tables.table_catalog
        and columns.table_schema = tables.table_schema
        and columns.table_name = tables.table_name
where tables.table_schema = 'main' and tables.table_type = 'BASE TABLE'
order by columns.table_name, columns.ordinal_position;
