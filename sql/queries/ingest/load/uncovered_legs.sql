-- needs: network_legs, stored_rows

-- A row without itinerary and leg applies to every network. When a file replaces it for some
-- networks only, return a copy for each leg of the others.
with moved as (
    select stored_rows.* replace (network_legs.leg as leg)
    from stored_rows
    semi join covered on stored_rows.departure_date = covered.departure_date
    cross join network_legs
    anti join covered as own
        on
            stored_rows.departure_date = own.departure_date
            and own.network in (-1, network_legs.network)
    where
        stored_rows.table_name = $name
        and coalesce(stored_rows.itinerary, '') = '' and coalesce(stored_rows.leg, '') = ''
)

select columns($columns) from moved;
