-- Rows that can have no effect are often the trace of a mistake.
insert into findings
select
    'legs' as table_name,
    legs.rowid,
    warning(
        'unused_leg',
        true,
        'leg',
        legs.leg,
        'name a leg on which no fare is sold; it gets no bookings'
    ) as finding
from legs
where legs.leg not in (
    select itineraries.leg
    from itineraries
    semi join priced_products on itineraries.itinerary = priced_products.itinerary
);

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
        leg,
        list(departure_date) as dates
    from legs
    group by leg
    having count(departure_date) = count(*)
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
