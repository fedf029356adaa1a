-- needs: routes

-- One row per itinerary and point of sale of a solve, for those with most revenue in view.
-- Lists run by class, the dearest first.
with products as (
    select * from run_products
    where solve_id = $solve_id and is_first and (offered or booked > 0)
),

flown as (  -- noqa: ST03
    select
        routes.itinerary,
        list(routes.leg order by routes.place) as legs
    from routes
    semi join products
        on routes.itinerary = products.itinerary and routes.day_offset = products.day_offset
    group by routes.itinerary
    having $leg is null or bool_or(routes.leg = $leg)
),

own as (
    select * from published_products
    where solve_id = $solve_id
),

-- What a product's seats on later dates cost; infinite if one of them is not for sale.
later as (
    select
        itinerary,
        fare_class,
        pos,
        sum(bid_price) as cost
    from product_seats('own', 'compartment_limits', $as_of + 1, $departure_date, $departure_date)
    where seat_date > first_seat_date
    group by all
),

largest as (
    select
        products.itinerary,
        products.pos,
        any_value(flown.legs) as legs,
        sum(products.fare * (products.booked + products.demand_to_come)) as revenue,
        count(*) over () as total
    from products
    inner join flown on products.itinerary = flown.itinerary
    group by products.itinerary, products.pos
    order by revenue desc, products.itinerary asc, products.pos asc
    limit $most
)

select
    largest.itinerary,
    largest.pos,
    largest.legs,
    largest.total,
    list(
        {
            'fare_class': products.fare_class,
            'fare': products.fare,
            'adjusted_fare': products.adjusted_fare,
            'later_cost': coalesce(later.cost, 0),
            'booked': products.booked,
            'level': products.protection_level,
            'model_level': products.model_level,
            'demand': products.demand_to_come
        }
        order by products.fare desc, products.fare_class asc
    ) as classes
from largest
inner join products on largest.itinerary = products.itinerary and largest.pos = products.pos
left join later
    on
        products.itinerary = later.itinerary
        and products.fare_class = later.fare_class
        and products.pos = later.pos
group by largest.itinerary, largest.pos, largest.legs, largest.total, largest.revenue
order by largest.revenue desc, largest.itinerary asc, largest.pos asc;
