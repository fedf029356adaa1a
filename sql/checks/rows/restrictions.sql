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
        fault(last_date < first_date, 'last_date', last_date, 'is before first_date')
    ])) as finding
from restrictions;
