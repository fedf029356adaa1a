-- needs: fault, leg_rows, priced_products, routes

-- A class with a fare needs a compartment with seats on every leg of the itinerary.
insert into findings
with seating as (
    select
        priced.table_name,
        priced.row_id,
        priced.fare_class,
        routes.leg,
        coalesce(own.compartment, usual.compartment) as compartment
    from priced_products as priced
    inner join routes on priced.itinerary = routes.itinerary
    semi join leg_rows as legs on routes.leg = legs.leg
    semi join fare_classes on priced.fare_class = fare_classes.fare_class
    left join fare_classes as own
        on priced.fare_class = own.fare_class and routes.leg = own.leg
    left join fare_classes as usual
        on priced.fare_class = usual.fare_class and coalesce(usual.leg, '') = ''
)

select distinct
    seating.table_name,
    seating.row_id,
    fault(
        true, 'fare_class', seating.fare_class,
        format('has no compartment on leg {}; give it one in fare_classes', seating.leg)
    ) as finding
from seating
where seating.compartment is null
union
select
    'fare_classes' as table_name,
    fare_classes.rowid as row_id,
    fault(
        true, 'compartment', seating.compartment,
        format(
            'is not a compartment of leg {}, on which the class has fares; add it to legs '
            || 'or flights, or give the class a row for that leg', seating.leg
        )
    ) as finding
from seating
anti join leg_rows as legs
    on seating.leg = legs.leg and seating.compartment = legs.compartment
inner join fare_classes
    on
        seating.fare_class = fare_classes.fare_class
        and seating.compartment = fare_classes.compartment
where coalesce(fare_classes.leg, '') in ('', seating.leg);
