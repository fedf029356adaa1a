-- One row per table, feed and aspect of its dialect, with the latest value.
select
    table_name,
    feed,
    aspect,
    arg_max(value, load_id) as latest
from load_dialects
group by table_name, feed, aspect;
