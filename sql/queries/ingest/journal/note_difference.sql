-- The rows that one file moves, except those that go out as often as they come in. The order of an
-- itinerary's legs counts too, so all its rows differ if its route does.
insert into difference by name
with routes as (
    select
        direction as route_direction,
        itinerary as route_itinerary,
        list(leg order by row_id) as route
    from moving_rows
    where table_name = $name and $name = 'itineraries'
    group by direction, itinerary
),

hashed as not materialized (
    select
        moving_rows.*,
        hash(routes.route, unpack(columns($columns))) as row_hash
    from moving_rows
    left join routes
        on
            moving_rows.direction = routes.route_direction
            and moving_rows.itinerary = routes.route_itinerary
    where moving_rows.table_name = $name
),

unbalanced as (
    select row_hash
    from hashed
    group by row_hash
    having sum(direction) <> 0
)

select hashed.*
from hashed
semi join unbalanced on hashed.row_hash = unbalanced.row_hash
order by hashed.row_id;
