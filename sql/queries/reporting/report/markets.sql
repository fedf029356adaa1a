-- One row per itinerary and point of sale of a solve, for those with most revenue in view.
-- Lists run by class, the dearest first.
with products as (
    select * from run_products
    where solve_id = $solve_id and (offered or booked > 0)
),

routes as (
    select
        itinerary,
        list(leg order by rowid) as legs
    from itineraries
    group by itinerary
    having $leg is null or bool_or(leg = $leg)
),

largest as (
    select
        products.itinerary,
        products.pos,
        any_value(routes.legs) as legs,
        sum(products.fare * (products.booked + products.demand_to_come)) as revenue,
        count(*) over () as total
    from products
    inner join routes on products.itinerary = routes.itinerary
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
            'booked': products.booked,
            'level': products.protection_level,
            'model_level': products.model_level,
            'demand': products.demand_to_come
        }
        order by products.fare desc, products.fare_class asc
    ) as classes
from largest
inner join products on largest.itinerary = products.itinerary and largest.pos = products.pos
group by largest.itinerary, largest.pos, largest.legs, largest.total, largest.revenue
order by largest.revenue desc, largest.itinerary asc, largest.pos asc;
