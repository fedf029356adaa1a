-- needs: routes

-- One row per connection between two legs, with its itineraries and the first leg's day offset in
-- each. A stay of several days on one leg has no row. `source` is the origin of the offset: built,
-- stated or timetable.
with steps as (
    select
        itinerary,
        leg,
        source,
        lag(leg) over flown as leg_before,
        lag(day_offset) over flown as offset_before,
        day_offset - offset_before as later
    from routes
    window flown as (partition by itinerary order by step)
)

select
    leg_before,
    leg,
    later,
    source,
    list((itinerary, offset_before) order by itinerary) as itineraries
from steps
where leg <> leg_before and later between -366 and 366 and offset_before between 0 and 366
group by all
order by all;
