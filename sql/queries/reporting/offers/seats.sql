-- One row per compartment of the $legs from $first to $last, with its bid prices for $selling_day
-- and its bookings at the latest count.
with own as (
    select
        solves.departure_date,
        run_compartments.*
    from solves
    inner join run_compartments on solves.solve_id = run_compartments.solve_id
    where
        solves.departure_date between $first and $last
        and run_compartments.leg in (select unnest($legs::varchar[]))
),

curves as (
    select run_bid_prices.*
    from run_bid_prices
    semi join curves_on($selling_day, $first, $last) as today using (solve_id, days_before)
    semi join own using (solve_id, leg)
)

select
    solve_id,
    departure_date as seat_date,
    leg,
    compartment,
    own.capacity,
    own.authorized,
    own.booked as booked_when_solved,
    own.fare_classes,
    own.authorizations,
    coalesce(seats_in_hand.booked, own.booked) as booked,
    coalesce(curves.bid_prices, []) as bid_prices
from own
left join seats_in_hand using (departure_date, leg, compartment)
left join curves using (solve_id, leg, compartment);
