-- needs: blank, fault, found, odd_count, odd_date, warning

insert into findings
select
    'overrides' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        odd_date('departure_date', departure_date),
        fault(until < departure_date, 'until', until, 'is before departure_date'),
        fault(
            demand_factor not between 0 and 1000, 'demand_factor', demand_factor,
            'is not between 0 and 1000'
        ),
        odd_count('min_level', min_level),
        odd_count('max_level', max_level),
        fault(min_level > max_level, 'min_level', min_level, 'is above max_level'),
        fault(
            demand_factor > min(demand_factor) over same_key, 'demand_factor', demand_factor,
            'conflicts with another override of the same dates and products'
        ),
        fault(
            min_level > min(min_level) over same_key, 'min_level', min_level,
            'conflicts with another override of the same dates and products'
        ),
        fault(
            max_level > min(max_level) over same_key, 'max_level', max_level,
            'conflicts with another override of the same dates and products'
        ),
        warning(
            'idle_override',
            coalesce(demand_factor, min_level, max_level) is null
            and coalesce(until, departure_date) > $flown_until,
            'departure_date', departure_date,
            'set no demand_factor, min_level or max_level; they change nothing'
        )
    ])) as finding
from overrides
window same_key as (
    partition by
        departure_date, coalesce(until, departure_date),
        coalesce(itinerary, ''), coalesce(fare_class, ''), coalesce(pos, '')
);
