-- needs: chaining_checksums

-- One row: whether the tables are as the last chaining left them.
select
    now.segments = coalesce(last_chaining.segments, '0') as segments_are_chained,
    now.bookings = coalesce(last_chaining.bookings, '0') as bookings_are_intact,
    last_chaining.rules
from chaining_checksums as now
left join last_chaining on true;
