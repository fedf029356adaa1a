-- needs: flights_today

-- One row: the dates on sale, and the latest day on which any is counted.
select
    min(departure_date) filter (is_current) as first_date,
    max(departure_date) filter (is_current) as last_date,
    max(today) as today
from flights_today;
