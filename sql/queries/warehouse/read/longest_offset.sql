-- needs: routes

select coalesce(max(day_offset), 0) as day_offset from routes;
