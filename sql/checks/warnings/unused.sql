-- needs: flight_lines, leg_rows, priced_products, route_ends, routes, warning

-- Rows that can have no effect are often the trace of a mistake.
insert into findings
select
    legs.table_name,
    legs.row_id,
    warning(
        'unused_leg',
        true,
        'leg',
        legs.leg,
        'name a leg on which no fare is sold; it gets no bookings'
    ) as finding
from leg_rows as legs
where legs.leg not in (
    select routes.leg
    from routes
    semi join priced_products on routes.itinerary = priced_products.itinerary
);

insert into findings
select
    leg_rows.table_name,
    leg_rows.row_id,
    warning(
        'unused_compartment', true, 'compartment', leg_rows.compartment,
        'name a compartment that no fare class has; its seats are not sold'
    ) as finding
from leg_rows
anti join fare_classes on leg_rows.compartment = fare_classes.compartment;

insert into findings
select
    'market_fares' as table_name,
    market_fares.rowid,
    warning(
        'unserved_market', true, 'origin', market_fares.origin || '-' || market_fares.destination,
        'are for a market that no itinerary serves; they are not sold'
    ) as finding
from market_fares
anti join route_ends
    on
        market_fares.origin = route_ends.origin
        and market_fares.destination = route_ends.destination;

insert into findings
with offers as (
    select distinct
        unnest([itinerary, '']) as itinerary,
        fare_class,
        pos
    from priced_products
)

select
    'overrides' as table_name,
    overrides.rowid,
    warning(
        'idle_override', true, 'itinerary', coalesce(overrides.itinerary, ''),
        'match no product with a fare; they change nothing'
    ) as finding
from overrides
anti join offers
    on
        coalesce(overrides.itinerary, '') = offers.itinerary
        and coalesce(overrides.fare_class, '') in ('', offers.fare_class)
        and coalesce(overrides.pos, '') in ('', offers.pos)
where coalesce(overrides.until, overrides.departure_date) > $flown_until;

insert into findings
with dated_legs as (
    select
        legs.leg,
        list(legs.departure_date) as dates
    from legs
    anti join flight_lines on legs.leg = flight_lines.leg
    group by legs.leg
    having count(legs.departure_date) = count(*)
)

select
    'departures' as table_name,
    departures.rowid,
    warning(
        'no_capacity', true, 'departure_date', departures.departure_date,
        'list a leg on a date for which legs gives it no capacity; it is not on sale then'
    ) as finding
from departures
inner join dated_legs on departures.leg = dated_legs.leg
where
    departures.departure_date > greatest($flown_until, $last_recorded)
    and not list_contains(dated_legs.dates, departures.departure_date);

insert into findings
with families as (
    select
        rowid,
        family,
        count(distinct fare_class) over (partition by family, compartment) as classes
    from fare_classes
    where family <> '' and coalesce(leg, '') = ''
)

select
    'fare_classes' as table_name,
    rowid,
    warning(
        'lone_family_class', true, 'family', family,
        'have no other class of their family in the compartment; they count as independent'
    ) as finding
from families
where classes = 1;
