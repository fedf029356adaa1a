-- needs: blank, found, is_date, odd_date, warning

-- The `where` clause skips valid rows, so that no message is built for millions of them.
insert into findings
select
    'availability' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        blank('observed_on', observed_on),
        blank('fare_class', fare_class),
        blank('seats', seats),
        odd_date('departure_date', departure_date),
        odd_date('observed_on', observed_on),
        warning(
            'late_availability', observed_on > departure_date and observed_on <= $seen_until,
            'observed_on', observed_on, 'were read after the departure; they close nothing'
        )
    ])) as finding
from availability
where not coalesce(
    fare_class <> '' and seats is not null
    and is_date(departure_date) and is_date(observed_on) and observed_on <= departure_date,
    false
);

insert into findings
select
    'availability' as table_name,
    min(rowid) as row_id,
    warning(
        'mixed_availability', true, 'observed_on', observed_on,
        'show a class both open and closed on one day; it counts as open on that day'
    ) as finding
from availability
where observed_on <= $seen_until
group by
    departure_date, observed_on, fare_class,
    coalesce(leg, ''), coalesce(itinerary, ''), coalesce(pos, '')
having min(seats) <= 0 and max(seats) > 0;
