copy (
    select * from open_fares_between($first, $last)
    order by departure_date, itinerary, pos, compartment
) to $path (format parquet);
