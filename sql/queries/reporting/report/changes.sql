-- The booking limits that moved most in the latest edition. A move is weighted by the fares of the
-- demand that it can accept or refuse, since a limit far above demand does not bind.
with moves as (
    select
        level_changes.*,
        shown.solve_id,
        shown.as_of,
        level_changes.booked + run_products.demand_to_come as reach
    from level_changes
    inner join shown on level_changes.network = shown.network
    inner join run_products
        on
            shown.solve_id = run_products.solve_id
            and level_changes.itinerary = run_products.itinerary
            and level_changes.fare_class = run_products.fare_class
            and level_changes.pos = run_products.pos
            and level_changes.departure_date = shown.departure_date - run_products.day_offset
            and run_products.is_first
    where level_changes.edition = (select max(editions.edition) from editions)
)

select
    solve_id,
    as_of,
    departure_date,
    itinerary,
    fare_class,
    pos,
    fare,
    booked,
    previous_level,
    protection_level,
    fare * (
        least(protection_level, reach) - least(greatest(previous_level, booked), reach)
    ) as at_stake,
    count(*) over () as total
from moves
order by
    abs(at_stake) desc,
    abs(protection_level - previous_level) * fare desc,
    departure_date asc,
    itinerary asc,
    fare_class asc,
    pos asc
limit $most;
