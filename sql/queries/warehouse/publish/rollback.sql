-- Publish again what edition $target published, and count what changes.
create or replace temporary table restored as
select
    publications.solve_id,
    publications.network,
    publications.departure_date,
    solves.solve_id as replaced_solve_id
from publications
left join solves
    on
        publications.network = solves.network
        and publications.departure_date = solves.departure_date
where
    publications.from_edition <= $target
    and coalesce(publications.until_edition > $target, true);

update publications set until_edition = $edition
where until_edition is null and solve_id not in (select restored.solve_id from restored);

insert into publications by name
select
    *,
    $edition as from_edition
from restored
where solve_id is distinct from replaced_solve_id;

select
    count(*) filter (where from_edition = $edition) as restored,
    count(*) filter (where until_edition = $edition)
    - count(replaced_solve_id) filter (where from_edition = $edition) as withdrawn
from publications;
