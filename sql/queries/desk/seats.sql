-- One row per leg compartment of a network in `cabins`, with its bid prices on the next selling
-- day. That of its next seat is null if none is published.
with curves as (
    select run_bid_prices.*
    from run_bid_prices
    semi join curves_on($today + 1, $departure - $longest, $departure + $longest) as today
        on
            run_bid_prices.solve_id = today.solve_id
            and run_bid_prices.days_before = today.days_before
)

select
    cabins.leg,
    cabins.departure_date,
    cabins.compartment,
    cabins.capacity,
    cabins.authorized,
    cabins.booked,
    cabins.booked_now,
    cabins.booked_last_year,
    cabins.expected_load,
    cabins.fare_classes,
    cabins.authorizations,
    coalesce(curves.bid_prices, []) as selling_prices,
    nullif(curves.bid_prices[cabins.booked_now + 1], 'infinity')::double as bid_price
from cabins
left join curves
    on
        cabins.solve_id = curves.solve_id
        and cabins.leg = curves.leg
        and cabins.compartment = curves.compartment
where cabins.network = $network
order by cabins.capacity desc, cabins.compartment asc;
