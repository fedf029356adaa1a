-- needs: flights_today, is_held, leg_sales

-- One row per leg compartment with seats from $first to $last: how it stands today, beside the
-- last plan made before today, the controls that it had until last night, and last year.
create or replace temporary table cabins as
with flights as (
    select
        *,
        departure_date - today as days_before
    from flights_today
    where departure_date between $first and $last and (is_current or $flown)
),

own as (
    select
        run_compartments.* exclude (band_mean, band_q05, band_q95),  -- noqa: RF02
        flights.network,
        flights.departure_date,
        flights.today,
        flights.days_before,
        run_compartments.band_mean[2] - run_compartments.band_mean[1] as planned_sales,
        if(flights.as_of = flights.seen_on, flights.replaced_solve_id, null) as former_id
    from flights
    inner join run_compartments on flights.solve_id = run_compartments.solve_id
    where run_compartments.capacity > 0 or run_compartments.booked > 0
),

sales as (
    select
        own.solve_id,
        own.leg,
        own.compartment,
        sold.seats,
        sold.days,
        own.today - sold.booked_on as booked_ago,
        if(sold.cancelled_on <= own.today, own.today - sold.cancelled_on, null) as cancelled_ago,
        sold.is_single and sold.seats >= $group_seats as is_group
    from leg_sales($first, $last, $longest) as sold
    inner join own
        on
            sold.leg = own.leg
            and sold.compartment = own.compartment
            and sold.seat_date = own.departure_date
    where sold.booked_on <= $today and sold.booked_on <= own.today
),

counts as (
    select
        solve_id,
        leg,
        compartment,
        sum(if(cancelled_ago is null, seats, 0)) as booked_now,
        sum(if(booked_ago = 0 and not is_group, seats / days, 0))
        - sum(if(cancelled_ago = 0 and not is_group, seats, 0)) as pickup,
        sum(if(booked_ago between 1 and 7 and not is_group, seats, 0)) / 7 as daily_sales,
        sum(if(cancelled_ago between 1 and 7 and not is_group, seats, 0)) / 7 as daily_losses,
        sum(if(is_group and booked_ago < 7 and cancelled_ago is null, seats, 0)) as groups_booked,
        sum(if(is_group and booked_ago >= 7 and cancelled_ago < 7, seats, 0)) as groups_cancelled
    from sales
    group by solve_id, leg, compartment
),

last_year as (
    select
        own.solve_id,
        own.leg,
        own.compartment,
        sum(if(is_held(sold.booked_on, sold.cancelled_on, own.today - $year), sold.seats, 0))
            as booked
    from leg_sales($first - $year, $last - $year, $longest) as sold
    inner join own
        on
            sold.leg = own.leg
            and sold.compartment = own.compartment
            and sold.seat_date + $year = own.departure_date
    where sold.booked_on <= $today - $year
    group by own.solve_id, own.leg, own.compartment
),

-- Today lies between two days of the plan's horizon, `step` and the next.
plan_days as (
    select
        flights.solve_id,
        flights.days_before,
        earlier.solve_id as plan_id,
        earlier.as_of as planned_on,
        earlier.horizon,
        len(list_filter(earlier.horizon, lambda d: d > flights.days_before)) as step  -- noqa: RF02
    from flights
    inner join run_solves as earlier
        on flights.network = earlier.network and flights.departure_date = earlier.departure_date
    semi join publications on earlier.solve_id = publications.solve_id
    where earlier.as_of < flights.today
    qualify row_number() over (
        partition by flights.solve_id order by earlier.as_of desc, earlier.solve_id desc
    ) = 1
),

plans as (
    select
        days.solve_id,
        days.plan_id,
        days.planned_on,
        bands.leg,
        bands.compartment,
        bands.booked::double as planned_from,
        (bands.band_mean[days.step + 1] - bands.band_mean[days.step])
        / (days.horizon[days.step] - days.horizon[days.step + 1]) as planned_pickup,
        bands.band_mean[days.step]
        + planned_pickup * (days.horizon[days.step] - days.days_before) as planned  -- noqa: RF02
    from plan_days as days
    inner join run_compartments as bands on days.plan_id = bands.solve_id
)

select
    own.* exclude (former_id),  -- noqa: RF02
    plans.* exclude (solve_id, leg, compartment, plan_id),  -- noqa: RF02
    leg_fares.* exclude (leg, compartment),  -- noqa: RF02
    counts.* exclude (solve_id, leg, compartment, booked_now),  -- noqa: RF02
    last_year.booked as booked_last_year,
    former.shadow_price as former_price,
    former.fare_classes as former_classes,
    former.authorizations as former_authorizations,
    round(coalesce(counts.booked_now, 0))::integer as booked_now,
    coalesce(plans.plan_id = own.solve_id, false) as is_own_plan,
    forecasts.mean - forecasts.booked_gross as leg_demand
from own
left join counts using (solve_id, leg, compartment)
left join last_year using (solve_id, leg, compartment)
left join plans using (solve_id, leg, compartment)
left join leg_fares using (leg, compartment)
left join forecasts using (solve_id, leg)
left join run_compartments as former
    on
        own.former_id = former.solve_id
        and own.leg = former.leg
        and own.compartment = former.compartment;

-- The classes of the first controls that are open at so many bookings, and closed in the second.
create or replace temporary macro open_only_in(classes, limits, others, other_limits, booked) as
list_filter(
    classes,
    lambda code: limits[list_position(classes, code)] > booked
    and other_limits[list_position(others, code)] <= booked
);

with moves as (
    select
        *,
        open_only_in(
            former_classes, former_authorizations, fare_classes, authorizations, booked_now
        ) as closed,
        open_only_in(
            fare_classes, authorizations, former_classes, former_authorizations, booked_now
        ) as opened
    from cabins
)

select
    * exclude (
        fare_classes, authorizations, former_classes, former_authorizations, closed, opened
    ),
    coalesce(array_to_string(closed, ', '), '') as closed,
    coalesce(array_to_string(opened, ', '), '') as opened,
    coalesce(len(closed) + len(opened), 0) as classes_moved,
    count(*) over flight as compartments,
    (leg_demand - sum(greatest(authorized - booked, 0)) over flight)
    * capacity / greatest(sum(capacity) over flight, 1) as refused
from moves
window flight as (partition by solve_id, leg);
