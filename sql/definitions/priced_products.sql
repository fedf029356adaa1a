-- needs: listed_fares

-- For the checks: one row per listed fare, and one per product that is priced
-- only by what its bookings paid.
create or replace temporary table priced_products as
with retired as (
    select fare_class
    from fare_classes
    where replaced_by <> ''
)

select
    table_name,
    row_id,
    itinerary,
    fare_class,
    pos
from listed_fares
union all
select
    'bookings' as table_name,
    min(bookings.rowid) as row_id,
    bookings.itinerary,
    bookings.fare_class,
    bookings.pos
from bookings
anti join listed_fares as fares
    on
        bookings.itinerary = fares.itinerary
        and bookings.fare_class = fares.fare_class
        and bookings.pos = fares.pos
anti join retired on bookings.fare_class = retired.fare_class
where bookings.fare_paid is not null
group by bookings.itinerary, bookings.fare_class, bookings.pos;
