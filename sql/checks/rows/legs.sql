-- needs: blank, fault, found, free_overbooking, odd_amount, odd_capacity, odd_date, warning

insert into findings
select
    'legs' as table_name,
    rowid,
    unnest(found([
        blank('leg', leg),
        blank('compartment', compartment),
        blank('capacity', capacity),
        odd_capacity(capacity),
        odd_date('departure_date', departure_date),
        odd_amount('denied_boarding_cost', denied_boarding_cost),
        free_overbooking(denied_boarding_cost),
        fault(
            count(distinct [capacity, denied_boarding_cost]) over same_key > 1,
            'capacity', capacity,
            'conflicts with another row for this leg, compartment and date'
        ),
        warning(
            'duplicate_rows', rowid > min(rowid) over same_key, 'leg', leg,
            'duplicate an earlier row; each counts once'
        )
    ])) as finding
from legs
window same_key as (partition by leg, compartment, departure_date);
