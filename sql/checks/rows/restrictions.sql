-- needs: blank, fault, found, odd_date

insert into findings
select
    'restrictions' as table_name,
    rowid,
    unnest(found([
        blank('service', service),
        blank('traffic', traffic),
        fault(
            traffic not in ('', 'none', 'local', 'connecting'), 'traffic', traffic,
            'is not none, local or connecting'
        ),
        odd_date('first_date', first_date),
        fault(last_date < first_date, 'last_date', last_date, 'is before first_date'),
        fault(
            weekdays <> '' and not regexp_full_match(weekdays, '[1-7.]*[1-7][1-7.]*'),
            'weekdays', weekdays, 'names no weekdays; write them like 1.3.5.., with 1 for Monday'
        )
    ])) as finding
from restrictions;
