-- One row per status in `bookings`.
select
    status,
    min(rowid) as first_row,
    count(*) as row_count
from bookings
where status <> ''
group by status
order by first_row;
