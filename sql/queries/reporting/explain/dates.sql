select
    min(departure_date) as first_date,
    max(departure_date) as last_date,
    count(*) filter (departure_date = $departure) > 0 as is_published
from solves;
