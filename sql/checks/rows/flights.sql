-- needs: blank, fault, flight_lines, found, free_overbooking, is_date, is_on, odd_amount,
-- needs: odd_capacity, odd_date, warning

insert into findings
select
    'flights' as table_name,
    flights.rowid,
    unnest(found([
        blank('leg', flights.leg),
        blank('first_date', flights.first_date),
        blank('compartment', flights.compartment),
        blank('capacity', flights.capacity),
        odd_date('first_date', flights.first_date),
        fault(
            flights.last_date < flights.first_date, 'last_date', flights.last_date,
            'is before first_date'
        ),
        fault(
            lines.weekdays is null, 'weekdays', flights.weekdays,
            'names no weekdays; write them like 1.3.5.., 135 or Mon Wed Fri, with 1 for Monday'
        ),
        fault(
            flights.departs <> '' and lines.departs is null, 'departs', flights.departs,
            'is not a time on the day of the leg itself; write it like 07:00'
        ),
        fault(
            flights.arrives <> '' and lines.arrives is null, 'arrives', flights.arrives,
            'is not a time; write it like 07:00, or 07:00+1 for the next day'
        ),
        odd_capacity(flights.capacity),
        odd_amount('denied_boarding_cost', flights.denied_boarding_cost),
        free_overbooking(flights.denied_boarding_cost),
        fault(flights.succeeds = flights.leg, 'succeeds', flights.succeeds, 'is the leg itself')
    ])) as finding
from flights
inner join flight_lines as lines on flights.rowid = lines.row_id;

-- A line may make an exception to a broader one. Other lines that share a day must agree.
insert into findings
with pairs as (
    select
        one.row_id,
        one.leg,
        one.origin <> other.origin or one.destination <> other.destination as is_elsewhere,
        one.capacity <> other.capacity or one.departs <> other.departs
        or one.denied_boarding_cost <> other.denied_boarding_cost as differs,
        one.breadth < other.breadth and one.weekdays & ~other.weekdays = 0
        and one.first_date >= other.first_date and one.last_date <= other.last_date as is_exception,
        least(one.last_date, other.last_date) as until,
        greatest(one.first_date, other.first_date) as since,
        one.weekdays & other.weekdays as weekdays
    from flight_lines as one
    inner join flight_lines as other on one.leg = other.leg and one.compartment = other.compartment
    where
        (one.breadth, other.row_id) < (other.breadth, one.row_id)
        and one.first_date <= other.last_date and other.first_date <= one.last_date
        and is_date(one.first_date) and is_date(other.first_date)
),

overlapping as (
    select
        pairs.row_id,
        pairs.leg || ' on ' || min(pairs.since + week.day::integer) as flight,
        bool_or(pairs.is_elsewhere) as is_elsewhere,
        bool_or(pairs.differs and not pairs.is_exception) as conflicts,
        bool_or(pairs.differs) as differs
    from pairs
    cross join range(7) as week (day)
    where
        pairs.since + week.day::integer <= pairs.until
        and is_on(pairs.weekdays, pairs.since + week.day::integer)
    group by pairs.row_id, pairs.leg
)

select
    'flights' as table_name,
    row_id,
    case
        when is_elsewhere
            then fault(
                true, 'leg', flight,
                'flies between other stations in another row; give each leg a code of its own, '
                || 'such as XY12-OSL-BGO'
            )
        when conflicts
            then fault(true, 'leg', flight, 'has other seats, cost or time in another row')
        else warning(
            'overlapping_flights', true, 'leg', flight,
            'lie within a broader row for their leg, and hold in its place'
        )
    end as finding
from overlapping
where is_elsewhere or differs;
