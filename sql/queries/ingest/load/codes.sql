-- One row per known code of these kinds. A leg comes with its stations.
with stretches as (
    select leg, compartment, origin, destination from legs
    union
    select leg, compartment, origin, destination from flights
),

codes as (
    select 'leg' as noun, leg as code, origin, destination from stretches
    union all by name
    select 'station' as noun, unnest([origin, destination]) as code from stretches
    union all by name
    select 'compartment' as noun, compartment as code from stretches
    union all by name
    select 'itinerary' as noun, itinerary as code from itineraries
    union all by name
    select 'itinerary' as noun, itinerary as code from built_itineraries
    union all by name
    select 'fare_class' as noun, fare_class as code from fare_classes
    union all by name
    select 'pos' as noun, pos as code from fares
    union all by name
    select 'pos' as noun, pos as code from market_fares
    union all by name
    select distinct 'pos' as noun, pos as code from bookings
    where list_contains($kinds::varchar[], 'pos')
)

select distinct * from codes
where code <> '' and list_contains($kinds::varchar[], noun);
