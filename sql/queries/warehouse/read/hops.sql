-- One row per pair of stations and times in `flights`, as they are written, with a day of theirs.
select
    origin,
    destination,
    departs,
    arrives,
    (min(first_date) - date '1970-01-01')::integer as day
from flights
where
    origin <> '' and destination <> '' and departs <> '' and arrives <> ''
    and first_date between date '1980-01-01' and date '2199-12-31'
group by all;
