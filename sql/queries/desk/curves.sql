-- needs: leg_sales

-- One row per compartment of a leg, on its date and on the same weekday last year: its net bookings
-- on each day that they moved.
with flight_sales as (
    select * from leg_sales($departure, $departure, $longest)
    where leg = $leg and booked_on <= $today
    union all
    select * from leg_sales($departure - $year, $departure - $year, $longest)
    where leg = $leg and booked_on <= $today
),

moves as (
    select
        seat_date,
        compartment,
        seat_date - booked_on as days_before,
        seats
    from flight_sales
    union all
    select
        seat_date,
        compartment,
        seat_date - cancelled_on as days_before,
        -seats as seats
    from flight_sales
    where cancelled_on <= $today
),

totals as (
    select
        seat_date,
        compartment,
        days_before,
        sum(sum(seats)) over (partition by seat_date, compartment order by days_before desc) as net
    from moves
    where days_before >= 0
    group by seat_date, compartment, days_before
)

select
    seat_date,
    compartment,
    list(days_before order by days_before desc) as days_before,
    list(net::double order by days_before desc) as net
from totals
group by seat_date, compartment;
