-- needs: chained_bookings, stored_rows, with_fates

-- The PNRs to chain: all, or those that this load has changed.
create or replace temporary table changed_pnrs as
select pnr from difference
where table_name = 'segments'
union
select pnr from segments
where $everything
union
select pnr from chained_bookings
where $everything;

-- Their segments. A cancellation that has no sound date falls on the day of booking.
select
    stored.row_id,
    stored.pnr,
    (stored.departure_date - date '1970-01-01')::integer as day,
    stored.leg,
    nullif(stored.origin, '') as origin,
    nullif(stored.destination, '') as destination,
    stored.fare_class,
    stored.pos,
    (stored.booked_on - date '1970-01-01')::integer as booked_on,
    case
        when stored.fate <> 'cancelled' then null
        when stored.cancelled_on between stored.booked_on and stored.departure_date
            then stored.cancelled_on - date '1970-01-01'
        else stored.booked_on - date '1970-01-01'
    end::integer as cancelled_on,
    stored.seats,
    stored.fare_paid,
    if(stored.fate = 'cancelled' and stored.cancelled_on is null, 'undated', stored.fate) as fate,
    stored.status
from with_fates('stored_rows') as stored
semi join changed_pnrs on stored.pnr = changed_pnrs.pnr
order by stored.pnr, stored.departure_date, stored.booked_on, stored.leg, stored.content;
