-- needs: blank, fault, found, odd_day_count

insert into findings
select
    'dcps' as table_name,
    rowid,
    unnest(found([
        blank('days_before', days_before),
        odd_day_count('days_before', days_before),
        fault(
            days_before > 0 and days_before = min(days_before) over (), 'days_before', days_before,
            'is the last DCP, but the list must end in 0'
        ),
        fault(
            max(days_before) over () = 0, 'days_before', days_before,
            'is the only DCP, but an interval needs two'
        )
    ])) as finding
from dcps;
