select distinct
    fare_class,
    coalesce(leg, '') as leg,
    compartment
from fare_classes
order by all;
