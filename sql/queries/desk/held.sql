-- needs: is_held, leg_sales

-- One row per leg compartment of a solve, date from $first to $last, and product: its seats $today.
-- A class that has been replaced counts as its successor, unless it still has controls.
with successors as (
    select distinct
        fare_class,
        replaced_by
    from fare_classes
    where
        replaced_by <> ''
        and fare_class not in (
            select unnest(run_compartments.fare_classes) from run_compartments
            where run_compartments.solve_id = $solve_id
        )
)

select
    sold.seat_date,
    sold.leg,
    sold.compartment,
    sold.departure_date,
    sold.itinerary,
    coalesce(successors.replaced_by, sold.fare_class) as fare_class,
    sold.pos,
    sum(sold.seats)::double as seats,
    coalesce(sum(sold.seats) filter (sold.fare_paid is not null), 0)::double as seats_paid,
    coalesce(sum(sold.seats * sold.fare_paid), 0)::double as paid
from leg_sales($first, $last, $longest) as sold
left join successors on sold.fare_class = successors.fare_class
where
    is_held(sold.booked_on, sold.cancelled_on, $today)
    and sold.leg in (
        select run_compartments.leg from run_compartments
        where run_compartments.solve_id = $solve_id
    )
group by all;
