-- Whether the file has any of the covered rows unchanged.
with repeated as (
    select columns($columns) from given_rows
    intersect
    select columns($columns) from covered_rows
    where table_name = $name
)

select count(*) > 0 as repeats_a_row from repeated;
