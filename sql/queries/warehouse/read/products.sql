-- One row per product, in the order of their numbers.
select
    network,
    itinerary,
    fare_class,
    pos,
    typical_fare
from products
order by network, product;
