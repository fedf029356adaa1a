-- needs: blank, fault, found, free_overbooking, odd_amount, odd_capacity

insert into findings
select
    'seats' as table_name,
    rowid,
    unnest(found([
        blank('compartment', compartment),
        blank('capacity', capacity),
        odd_capacity(capacity),
        odd_amount('denied_boarding_cost', denied_boarding_cost),
        free_overbooking(denied_boarding_cost),
        fault(
            capacity > min(capacity) over (partition by compartment, route, service),
            'capacity', capacity, 'conflicts with another row for this route and service'
        )
    ])) as finding
from seats;
