-- The fares of all dates (slot -1) and of single ones, each by its steps in order.
select
    products.network,
    coalesce(slots.slot, -1) as slot,
    products.product,
    coalesce(fares.from_days_before, $always) as from_days_before,
    fares.fare,
    coalesce(fares.refund, fares.fare) as refund
from all_fares as fares
inner join products
    on
        fares.itinerary = products.itinerary
        and fares.fare_class = products.fare_class
        and fares.pos = products.pos
left join slots
    on products.network = slots.network and fares.departure_date = slots.departure_date
where fares.departure_date is null or slots.slot is not null
order by products.network asc, slot asc, from_days_before desc;
