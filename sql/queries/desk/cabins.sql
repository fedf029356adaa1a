-- needs: flights_today, leg_sales, route_legs

-- One row per leg compartment with seats from $first to $last: how it stands today, beside its plan
-- and its peers. Those are the same leg on the same weekday of the $weeks before, and a year
-- before, each as it stood as many days before its departure.
create or replace temporary table cabins as
with own as (
    select
        cabin.solve_id,
        cabin.leg,
        cabin.compartment,
        cabin.capacity,
        cabin.authorized,
        cabin.booked,
        cabin.expected_load,
        cabin.fare_classes,
        flights.network,
        flights.departure_date,
        flights.today,
        flights.departure_date - flights.today as days_before,
        -- Today lies between two days of the plan's horizon, `step` and the next.
        greatest(len(list_filter(flights.horizon, lambda d: d > days_before)), 1) as step,  -- noqa: RF02
        cabin.band_mean[step]  -- noqa: RF02
        + (cabin.band_mean[step + 1] - cabin.band_mean[step])  -- noqa: RF02
        * (flights.horizon[step] - days_before)  -- noqa: RF02
        / (flights.horizon[step] - flights.horizon[step + 1]) as planned  -- noqa: RF02
    from flights_today as flights
    inner join run_compartments as cabin on flights.solve_id = cabin.solve_id
    where
        flights.departure_date between $first and $last
        and (flights.is_current or $flown)
        and (cabin.capacity > 0 or cabin.booked > 0)
),

days as (
    select
        today,
        min(departure_date) - 7 * $weeks as first_date,
        max(departure_date) as last_date
    from own
    group by today
),

-- This year's sales and last year's. Adding `back` days aligns last year's dates with this year's.
sales as (
    select
        *,
        0 as back
    from leg_sales($first - 7 * $weeks, $last, $longest)
    where booked_on <= $today
    union all
    select
        *,
        $year as back
    from leg_sales($first - $year, $last - $year, $longest)
    where booked_on <= $today - $year
),

-- Sales and cancellations, by the week in which they fell, counted back from today.
weeks as (
    select
        days.today,
        sales.leg,
        sales.compartment,
        sales.back,
        sales.seat_date + sales.back as seat_date,
        least((days.today - sales.back - moves.day) // 7, $weeks + 1) as week,
        sum(moves.seats) as net,
        sum(if(is_group, 0, greatest(moves.seats, 0))) as week_sales,  -- noqa: RF02
        sum(if(is_group, 0, greatest(-moves.seats, 0))) as week_losses,  -- noqa: RF02
        sum(if(is_group or (days.today - moves.day) % 7 > 0, 0, greatest(moves.seats, 0)))  -- noqa: RF02
            as day_sales,
        sum(if(is_group and sales.cancelled_on is null, moves.seats, 0)) as groups_booked,  -- noqa: RF02
        sum(if(is_group, greatest(-moves.seats, 0), 0)) as groups_cancelled  -- noqa: RF02
    from (
        select
            * replace (if(cancelled_on <= $today - back, cancelled_on, null) as cancelled_on),
            is_single and seats >= $group_seats as is_group
        from sales
    ) as sales
    inner join days on sales.seat_date + sales.back between days.first_date and days.last_date
    cross join (values (1), (-1)) as signs (sign)
    cross join lateral (
        select
            if(signs.sign = 1, sales.booked_on, sales.cancelled_on) as day,
            signs.sign * sales.seats as seats
    ) as moves
    where moves.day + sales.back <= days.today
    group by all
),

-- Each date as it stood `lag` weeks ago, which makes it a peer of the date as many weeks later.
stood as (
    select
        weeks.today,
        weeks.leg,
        weeks.compartment,
        weeks.seat_date + 7 * lags.lag as departure_date,
        lags.lag > 0 as is_peer,
        weeks.back > 0 as is_last_year,
        lags.lag,
        sum(if(weeks.week >= lags.lag, weeks.net, 0)) as booked,
        sum(if(weeks.week = lags.lag, weeks.week_sales, 0)) as week_sales,
        sum(if(weeks.week = lags.lag, weeks.week_losses, 0)) as week_losses,
        sum(if(weeks.week = lags.lag, weeks.day_sales, 0)) as day_sales,
        sum(if(weeks.week = lags.lag, weeks.groups_booked, 0)) as groups_booked,
        sum(if(weeks.week = lags.lag, weeks.groups_cancelled, 0)) as groups_cancelled
    from weeks
    cross join (select unnest(range($weeks + 1))::integer as lag) as lags
    where weeks.back = 0 or lags.lag = 0
    group by all
),

counts as (
    select
        today,
        leg,
        compartment,
        departure_date,
        count(*) filter (is_peer) as peers,
        max(columns('^(booked|week_.*|day_sales|groups_.*)$')::double)
        filter (not is_peer and not is_last_year) as "\0_now",  -- noqa: RF05
        avg(columns('^(booked|week_.*|day_sales)$')) filter (is_peer) as "\0_usual",  -- noqa: RF05
        var_samp(columns('^(booked|week_.*|day_sales)$')) filter (is_peer) as "\0_variance",  -- noqa: RF05
        max(columns('^(booked|week_.*|day_sales)$')::double) filter (is_last_year) as "\0_last_year"  -- noqa: RF05
    from stood
    where departure_date <= $last
    group by today, leg, compartment, departure_date
),

-- The 98th percentile of the group seats booked or cancelled in a week, over the peers.
usual_groups as (
    select
        leg,
        compartment,
        quantile_disc(groups_booked + groups_cancelled, 0.98)::double as usual_groups
    from stood
    where is_peer and departure_date between $first and $last
    group by leg, compartment
),

-- The most seats that the flight has had in the controls of the last week.
former as (
    select
        own.solve_id,
        own.leg,
        own.compartment,
        max(earlier.capacity) as former_capacity
    from own
    inner join publications
        on own.network = publications.network and own.departure_date = publications.departure_date
    inner join business_days on publications.until_edition = business_days.edition
    inner join run_compartments as earlier
        on
            publications.solve_id = earlier.solve_id
            and own.leg = earlier.leg
            and own.compartment = earlier.compartment
    where business_days.as_of > own.today - 7
    group by own.solve_id, own.leg, own.compartment
)

select
    own.* exclude (step),  -- noqa: RF02
    counts.* exclude (today, leg, compartment, departure_date, booked_now),  -- noqa: RF02
    leg_fares.* exclude (leg, compartment),  -- noqa: RF02
    usual_groups.usual_groups,
    round(coalesce(counts.booked_now, 0))::integer as booked_now,
    count(*) over (partition by solve_id, leg) as compartments,
    -- The median capacity counts only if this date's is among the smallest tenth. A small aircraft
    -- that flies more often is part of the schedule, and not a downgauge.
    greatest(
        own.capacity,
        former.former_capacity,
        if(
            count(*) over (by_leg order by own.capacity) <= greatest(count(*) over by_leg / 10, 1),
            median(own.capacity) over by_leg,
            null
        )
    )::integer as usual_capacity
from own
left join counts using (today, leg, compartment, departure_date)
left join usual_groups using (leg, compartment)
left join former using (solve_id, leg, compartment)
left join leg_fares using (leg, compartment)
window by_leg as (partition by leg, compartment);

-- Demand to come is summed only where seats may be short, since products are many.
with short as (
    select * from cabins
    where booked_now >= least($nearly_full * capacity, authorized) or capacity < usual_capacity
),

demand as (
    select
        short.solve_id,
        short.leg,
        short.compartment,
        sum(products.demand_to_come) as demand
    from run_products as products
    inner join route_legs using (itinerary, day_offset)
    inner join short on products.solve_id = short.solve_id and route_legs.leg = short.leg
    where list_contains(short.fare_classes, products.fare_class)
    group by short.solve_id, short.leg, short.compartment
)

select * exclude (fare_classes)
from cabins
left join demand using (solve_id, leg, compartment)
order by departure_date asc, leg asc, capacity desc, compartment asc;
