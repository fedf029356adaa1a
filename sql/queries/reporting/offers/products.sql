-- One row per product with controls: those of $itinerary on $date, or else those that take a seat
-- on $date, on $leg or anywhere in $network. Its bookings are those of the latest count.
with near as (
    select
        *,
        departure_date - horizon[2] as holds_until
    from solves
    where abs(departure_date - $date::date) <= last_seat_date($date::date) - $date::date
),

journeys as (
    select
        near.solve_id,
        run_routes.itinerary,
        near.departure_date - min(run_routes.day_offset) as departure_date,
        list((run_routes.leg, run_routes.day_offset) order by run_routes.day_offset, run_routes.leg)
            as legs
    from near
    inner join run_routes on near.run_id = run_routes.run_id and near.network = run_routes.network
    where
        run_routes.itinerary = coalesce($itinerary, run_routes.itinerary)
        and near.network = coalesce($network, near.network)
    group by near.solve_id, near.departure_date, run_routes.itinerary
),

chosen as (
    select * from journeys
    where
        if(
            $itinerary is not null,
            departure_date = $date,
            list_bool_or(list_transform(
                legs,
                lambda own: departure_date + own[2] = $date and own[1] = coalesce($leg, own[1])
            ))
        )
),

products as (
    select
        chosen.departure_date,
        chosen.legs,
        run_products.*
    from run_products
    inner join chosen using (solve_id, itinerary)
    where run_products.is_first and run_products.solve_id in (select chosen.solve_id from chosen)
)

select
    solve_id,
    departure_date,
    itinerary,
    fare_class,
    pos,
    products.legs,
    products.offered,
    products.fare,
    products.adjusted_fare,
    products.protection_level as booking_limit,
    products.booked as booked_when_solved,
    products.demand_to_come,
    products.sell_up,
    products.sell_up_class,
    products.price_test,
    products.recapture_cost,
    products.recapture_by,
    products.recapture_share,
    coalesce(bookings_in_hand.booked, 0) as booked
from products
left join bookings_in_hand using (departure_date, itinerary, fare_class, pos)
order by departure_date, itinerary, pos, products.fare, fare_class;
