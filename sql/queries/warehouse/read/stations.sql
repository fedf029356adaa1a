-- One row per leg whose stations are known: those of its undated rows, or else its latest.
select distinct on (leg)
    leg,
    origin,
    destination
from legs
where origin <> '' and destination <> ''
order by leg asc, departure_date desc nulls first, origin asc, destination asc;
