-- needs: stored_rows, with_fates

-- One row per PNR and flight in the file.
create or replace temporary table given_flights as
with given as (
    select
        flight,
        pnr,
        leg,
        departure_date,
        origin,
        bool_or(fate = 'live') as is_live,
        sum(content) as content
    from with_fates('given_rows')
    group by all
),

stored as (
    select
        stored_rows.flight,
        sum(stored_rows.content) as content
    from with_fates('stored_rows') as stored_rows
    semi join given on stored_rows.flight = given.flight
    group by stored_rows.flight
)

select
    given.*,
    stored.flight is null as is_new,
    coalesce(given.content = stored.content, false) as is_repeated
from given
left join stored on given.flight = stored.flight;

-- The given and the stored rows of those that have changed.
with changed as (
    select flight from given_flights
    where not is_new and not is_repeated
),

sides as (
    select
        true as is_given,
        *
    from with_fates('given_rows')
    union all by name
    select
        false as is_given,
        *
    from with_fates('stored_rows')
)

select
    is_given,
    row_id,
    flight,
    fate,
    columns($columns)
from sides
where flight in (select changed.flight from changed)
order by flight, row_id;
