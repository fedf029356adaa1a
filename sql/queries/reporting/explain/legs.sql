-- One row per leg of the product, in the order flown, for the first selling day.
with compartments as (
    select * from run_compartments
    where solve_id = $solve_id
),

products as (
    select * from run_products
    where solve_id = $solve_id
),

prices as (
    select * from run_bid_prices
    where solve_id = $solve_id and days_before = $days_before
),

route as (
    select
        leg,
        min(rowid) as place
    from itineraries
    where itinerary = $itinerary
    group by leg
),

competitors as (
    select
        compartments.leg,
        compartments.compartment,
        sum(products.demand_to_come) as demand,
        sum(products.demand_to_come) filter (products.fare > $fare) as dearer_demand
    from compartments
    inner join itineraries on compartments.leg = itineraries.leg
    inner join products
        on
            itineraries.itinerary = products.itinerary
            and list_contains(compartments.fare_classes, products.fare_class)
    where products.offered
    group by compartments.leg, compartments.compartment
)

select
    compartments.leg,
    compartments.compartment,
    compartments.capacity,
    compartments.booked,
    compartments.authorized,
    compartments.authorizations[list_position(compartments.fare_classes, $fare_class)]
        as class_authorized,
    coalesce(prices.bid_prices[compartments.booked + 1], 'infinity')::double as bid_price,
    coalesce(competitors.demand, 0) as demand,
    coalesce(competitors.dearer_demand, 0) as dearer_demand
from route
inner join compartments on route.leg = compartments.leg
left join prices
    on compartments.leg = prices.leg and compartments.compartment = prices.compartment
left join competitors
    on compartments.leg = competitors.leg and compartments.compartment = competitors.compartment
where list_contains(compartments.fare_classes, $fare_class)
order by route.place;
