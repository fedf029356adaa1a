-- needs: routes

-- One row per itinerary and point of sale of a solve, for those with most revenue in view.
-- Lists run by class, the dearest first.
with products as (
    select * from run_products
    where solve_id = $solve_id and is_first and (offered or booked > 0)
),

flown as (  -- noqa: ST03
    select routes.itinerary
    from routes
    semi join products
        on routes.itinerary = products.itinerary and routes.day_offset = products.day_offset
    group by routes.itinerary
    having coalesce(bool_or(list_contains($legs::varchar[], routes.leg)), true)
),

largest as (
    select
        products.itinerary,
        products.pos,
        $departure_date - any_value(products.day_offset) as departure_date,
        sum(products.fare * (products.booked + products.demand_to_come)) as revenue,
        count(*) over () as total
    from products
    semi join flown on products.itinerary = flown.itinerary
    group by products.itinerary, products.pos
    order by revenue desc, products.itinerary asc, products.pos asc
    limit $most
)

select
    largest.itinerary,
    largest.pos,
    largest.departure_date,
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
group by largest.itinerary, largest.pos, largest.departure_date, largest.total, largest.revenue
order by largest.revenue desc, largest.itinerary asc, largest.pos asc;
