-- needs: stored_rows

-- Rows are appended in order, so the last row ids are those of the rows just loaded.
select
    count(*) as row_count,
    coalesce(max(row_id), -1) as last_row
from stored_rows
where table_name = $name;
