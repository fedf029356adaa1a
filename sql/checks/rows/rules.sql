-- needs: blank, fault, found, odd_amount, odd_count, odd_date, odd_day_count

insert into findings
select
    'rules' as table_name,
    rowid,
    unnest(found([
        blank('action', action),
        fault(
            action not in ('', 'close', 'open', 'max_seats', 'min_fare'), 'action', action,
            'is not close, open, max_seats or min_fare'
        ),
        if(action in ('max_seats', 'min_fare'), blank('value', value), null),
        if(action = 'max_seats', odd_count('value', value), null),
        if(action = 'min_fare', odd_amount('value', value), null),
        fault(
            action in ('close', 'open') and value is not null, 'value', value,
            'has no meaning with close or open; leave it blank, or use max_seats or min_fare'
        ),
        odd_date('first_date', first_date),
        fault(last_date < first_date, 'last_date', last_date, 'is before first_date'),
        fault(
            weekdays <> '' and not regexp_full_match(weekdays, '[1-7.]*[1-7][1-7.]*'),
            'weekdays', weekdays, 'names no weekdays; write them like 1.3.5.., with 1 for Monday'
        ),
        odd_day_count('min_days_before', min_days_before),
        odd_day_count('max_days_before', max_days_before),
        fault(
            min_days_before > max_days_before, 'min_days_before', min_days_before,
            'is above max_days_before'
        ),
        fault(
            min_load not between 0 and 2, 'min_load', min_load,
            'is not a share of the capacity; write it like 0.8 or 80%'
        ),
        fault(
            value > min(value) over same_action, 'value', value,
            'conflicts with another rule of the same action, dates and products'
        ),
        fault(
            action = 'open' and bool_or(action = 'close') over same_scope, 'action', action,
            'conflicts with a rule that closes the same dates and products'
        )
    ])) as finding
from (
    select
        rowid,
        *,
        (
            coalesce(itinerary, ''), coalesce(leg, ''), coalesce(fare_class, ''), coalesce(pos, ''),
            first_date, last_date, coalesce(weekdays, ''),
            min_days_before, max_days_before, min_load
        ) as scope
    from rules
)
window
    same_scope as (partition by scope),
    same_action as (partition by scope, action);
