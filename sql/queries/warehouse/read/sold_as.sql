-- One row per product and class whose records it holds: its own, and any that it replaced.
create or replace temporary view sold_as as
select * from products
union
select products.* replace (fare_classes.fare_class as fare_class)
from products
inner join fare_classes on products.fare_class = fare_classes.replaced_by
anti join products as own
    on
        products.itinerary = own.itinerary
        and fare_classes.fare_class = own.fare_class
        and products.pos = own.pos;
