-- A hash of each row that one file puts in or takes out. The order of an itinerary's legs counts
-- too, so all its rows differ if its route does.
create or replace temporary table moving_hashes as
with routes as (
    select
        direction as route_direction,
        itinerary as route_itinerary,
        list(leg order by row_id) as route
    from moving_rows
    where table_name = $name and $name = 'itineraries'
    group by direction, itinerary
)

select
    moving_rows.direction,
    moving_rows.row_id,
    hash(hash(routes.route), unpack(columns($columns))) as row_hash
from moving_rows
left join routes
    on
        moving_rows.direction = routes.route_direction
        and moving_rows.itinerary = routes.route_itinerary
where moving_rows.table_name = $name;
