-- needs: fault, found, itinerary_rows, leg_rows, priced_products, routes, warning

-- Every code must be defined, and whatever was sold must have a fare or a price paid.
create or replace temporary table unpriced as
with records as (
    select
        'bookings' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        booked_on as recorded_on,
        -- The meaning of other statuses depends on the settings, so only these count as held.
        if(
            cancelled_on is null and upper(coalesce(status, '')) in ('', 'HK', 'CONFIRMED'),
            departure_date, null
        ) as held_for
    from bookings
    union all
    select
        'snapshots' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        departure_date - days_before as recorded_on,
        if(bookings > coalesce(cancellations, 0), departure_date, null) as held_for
    from snapshots
    union all
    select
        'scenarios' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        null as recorded_on,
        null as held_for
    from scenarios
)

select records.*
from records
anti join priced_products
    on
        records.itinerary = priced_products.itinerary
        and records.fare_class = priced_products.fare_class
        and records.pos = priced_products.pos;

insert into findings
with mentions as (
    select
        table_name,
        row_id,
        itinerary,
        fare_class,
        pos
    from unpriced
    union all by name
    select
        table_name,
        row_id,
        itinerary,
        fare_class
    from priced_products
    union all by name
    select
        'availability' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        leg
    from availability
    union all by name
    select
        'closures' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        leg
    from closures
    union all by name
    select
        'overrides' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos
    from overrides
    union all by name
    select
        'rules' as table_name,
        rowid as row_id,
        itinerary,
        fare_class,
        pos,
        leg
    from rules
    union all by name
    select
        table_name,
        row_id,
        leg
    from itinerary_rows
    union all by name
    select
        'market_fares' as table_name,
        rowid as row_id,
        fare_class
    from market_fares
    union all by name
    select
        'fare_classes' as table_name,
        rowid as row_id,
        leg,
        replaced_by
    from fare_classes
    union all by name
    select
        'departures' as table_name,
        rowid as row_id,
        leg
    from departures
),

known_legs as (select distinct leg from leg_rows),

known_itineraries as (select distinct itinerary from routes),

known_classes as (select distinct fare_class from fare_classes),

known_pos as (select distinct pos from priced_products),

heirs as (select distinct fare_class from priced_products),

-- Where a whole table is missing, that alone is reported.
judged as (
    select
        mentions.*,
        mentions.leg <> '' and known_legs.leg is null
        and exists (select 1 from leg_rows) as strange_leg,
        mentions.itinerary <> '' and known_itineraries.itinerary is null
        and exists (select 1 from routes) as strange_itinerary,
        mentions.fare_class <> '' and known_classes.fare_class is null
        and exists (select 1 from fare_classes) as strange_class,
        mentions.pos <> '' and known_pos.pos is null
        and exists (select 1 from priced_products) as strange_pos,
        mentions.replaced_by <> '' and heirs.fare_class is null as strange_heir
    from mentions
    left join known_legs on mentions.leg = known_legs.leg
    left join known_itineraries on mentions.itinerary = known_itineraries.itinerary
    left join known_classes on mentions.fare_class = known_classes.fare_class
    left join known_pos on mentions.pos = known_pos.pos
    left join heirs on mentions.replaced_by = heirs.fare_class
)

select
    table_name,
    row_id,
    unnest(found([
        fault(strange_leg, 'leg', leg, 'is an unknown leg: it is not in legs or flights'),
        fault(
            strange_itinerary, 'itinerary', itinerary,
            'is an unknown itinerary: it is not in itineraries'
        ),
        fault(
            strange_class, 'fare_class', fare_class,
            'is an unknown class: it is not in fare_classes, where one no longer sold must stay too'
        ),
        fault(strange_pos, 'pos', pos, 'is an unknown point of sale: it has no fare in fares'),
        fault(strange_heir, 'replaced_by', replaced_by, 'is not a class with fares')
    ])) as finding
from judged
where strange_leg or strange_itinerary or strange_class or strange_pos or strange_heir;

insert into findings
with inherited as (
    select distinct
        priced_products.itinerary,
        fare_classes.fare_class,
        priced_products.pos
    from priced_products
    inner join fare_classes on priced_products.fare_class = fare_classes.replaced_by
),

priced as (
    select distinct
        itinerary,
        fare_class
    from priced_products
),

judged as (
    select
        unpriced.*,
        inherited.pos is not null and unpriced.table_name <> 'scenarios' as has_heir,
        priced.fare_class is not null as priced_elsewhere,
        unpriced.table_name = 'scenarios'
        or coalesce(unpriced.held_for > $last_recorded, false) as still_sold
    from unpriced
    semi join routes on unpriced.itinerary = routes.itinerary
    semi join fare_classes on unpriced.fare_class = fare_classes.fare_class
    semi join priced_products on unpriced.pos = priced_products.pos
    left join priced
        on unpriced.itinerary = priced.itinerary and unpriced.fare_class = priced.fare_class
    left join inherited
        on
            unpriced.itinerary = inherited.itinerary
            and unpriced.fare_class = inherited.fare_class
            and unpriced.pos = inherited.pos
)

select
    table_name,
    row_id,
    unnest(found([
        fault(
            not has_heir and (priced_elsewhere or still_sold), 'pos', pos,
            format(
                'has no fare in class {} on this itinerary; add one to fares, or name the class '
                || 'that replaced it in fare_classes.replaced_by', fare_class
            )
        ),
        warning(
            'class_no_longer_sold',
            not (has_heir or priced_elsewhere or still_sold) and recorded_on <= $seen_until,
            'fare_class', fare_class,
            'are in a class no longer sold on their itinerary; they stay in the history, but no '
            || 'other class gains their demand unless fare_classes.replaced_by names it'
        ),
        warning(
            'class_replaced', has_heir and recorded_on <= $seen_until, 'fare_class', fare_class,
            'are in a class no longer sold; they count for the class that replaced it'
        )
    ])) as finding
from judged;

drop table unpriced;
