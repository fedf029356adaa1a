-- One row per combination of keys that a closure, a reading of availability or an override names;
-- '' stands for all.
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
        coalesce(fare_class, '') as fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        '' as leg
    from overrides
)

select
    *,
    (row_number() over (order by fare_class, itinerary, pos, leg) - 1)::integer as scope
from named;

-- One row per scope and product that it covers. Each branch can join on equal keys.
create or replace temporary table scope_products as
with sold as (
    select distinct itinerary from chosen_products
),

reach as (
    select scopes.*
    from scopes
    where scopes.itinerary <> '' and scopes.leg = ''
    union
    select scopes.* replace (itineraries.itinerary as itinerary)
    from scopes
    inner join itineraries on scopes.leg = itineraries.leg
    where scopes.itinerary in ('', itineraries.itinerary)
    union
    select scopes.* replace (sold.itinerary as itinerary)
    from scopes
    cross join sold
    where scopes.itinerary = '' and scopes.leg = ''
)

select
    products.network,
    reach.scope,
    products.product
from reach
inner join chosen_products as products on reach.itinerary = products.itinerary
where reach.fare_class in ('', products.fare_class) and reach.pos in ('', products.pos);

-- One row per network and scope that covers any of its products.
create or replace temporary table network_scopes as
select distinct
    network,
    scope
from scope_products;
