-- needs: fans

-- One row per fan, with the sum of its probabilities.
select
    fan,
    network,
    departure_date,
    total
from fans
order by fan;
