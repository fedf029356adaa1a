-- needs: chosen_products, instructions, route_days, routes

-- One row per combination of keys that a closure, a reading of availability or an override names;
-- '' stands for all. Each comes once for each `shift`: the days from the date that such a row
-- carries to a date on which its products take seats.
create or replace temporary table scopes as
with observed as (
    select distinct
        fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        coalesce(leg, '') as leg
    from availability
),

-- Where some readings are more specific than others, the rest hold product by product.
layered as (
    select fare_class
    from observed
    group by fare_class
    having count(distinct [itinerary = '', pos = '', leg = '']) > 1
),

named as (
    select * from observed
    union
    select
        products.fare_class,
        products.itinerary,
        products.pos,
        '' as leg
    from chosen_products as products
    semi join layered on products.fare_class = layered.fare_class
    union
    select
        fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        coalesce(leg, '') as leg
    from closures
    union
    select
        fare_class,
        itinerary,
        pos,
        '' as leg
    from closed_by_controls
    union
    select
        fare_class,
        itinerary,
        pos,
        leg
    from instructions
    where ended_at is null
),

shifts as (
    select own.day_offset - other.day_offset as shift
    from route_days as own
    inner join route_days as other on own.itinerary = other.itinerary
    union
    select day_offset from route_days
)

select
    named.*,
    shifts.shift,
    row_number() over (
        order by named.fare_class, named.itinerary, named.pos, named.leg, shifts.shift
    )::integer - 1 as scope
from named
cross join shifts
where shifts.shift >= 0 or named.leg <> '';

-- One row per scope and product that it covers. Each branch can join on equal keys. A row for a
-- leg alone carries the leg's date, and any other the itinerary's.
create or replace temporary table scope_products as
with sold as (
    select distinct itinerary from chosen_products
),

reach as (
    select
        scopes.*,
        scopes.shift as day_offset
    from scopes
    where scopes.itinerary <> '' and scopes.leg = ''
    union
    select
        scopes.* replace (routes.itinerary as itinerary),
        scopes.shift + if(scopes.itinerary = '', routes.day_offset, 0) as day_offset
    from scopes
    inner join routes on scopes.leg = routes.leg
    where scopes.itinerary in ('', routes.itinerary)
    union
    select
        scopes.* replace (sold.itinerary as itinerary),
        scopes.shift as day_offset
    from scopes
    cross join sold
    where scopes.itinerary = '' and scopes.leg = ''
)

select
    products.network,
    reach.scope,
    products.product
from reach
inner join chosen_products as products
    on reach.itinerary = products.itinerary and reach.day_offset = products.day_offset
where reach.fare_class in ('', products.fare_class) and reach.pos in ('', products.pos);

-- One row per network and scope that covers any of its products.
create or replace temporary table network_scopes as
select distinct
    network,
    scope
from scope_products;
