-- needs: stored_rows

-- List as outgoing the built itineraries that the user now lists and, with $everything, those that
-- nothing refers to. Return the new ones.
insert into outgoing
select built.rowid
from built_itineraries as built
where
    built.itinerary in (select itineraries.itinerary from itineraries)
    or (
        $everything
        and built.itinerary not in (select wanted.itinerary from wanted)
        and not exists (
            select 1 from stored_rows
            where
                stored_rows.table_name <> 'built_itineraries'
                and stored_rows.itinerary = built.itinerary
        )
    );

select wanted.* exclude (step)  -- noqa: RF02
from wanted
anti join built_itineraries on wanted.itinerary = built_itineraries.itinerary
order by wanted.itinerary, wanted.step;
