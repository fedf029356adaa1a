-- One row per product of an itinerary and date, with its seats as they stand on the selling day.
with own as (  -- noqa: ST03
    select * from products_on_sale($departure, $departure)
    where itinerary = $itinerary
)

select
    pos,
    fare_class,
    fare,
    offered,
    booked,
    booking_limit,
    adjusted_fare,
    list(
        {
            'leg': leg,
            'compartment': compartment,
            'booked': seats_booked,
            'authorized': authorized,
            'class_authorized': class_authorized,
            'bid_prices': bid_prices
        }
    ) as seats
from
    product_seats(
        'own', 'seats_in_hand', (select selling_day from selling_terms), $departure, $departure
    )
group by all
order by pos, fare, fare_class;
