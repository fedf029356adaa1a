-- One row per time that controls were published for a leg on a date, the earliest first.
with published as (
    select * from publications
    where departure_date = $departure
),

own as (
    select * from run_compartments
    where leg = $leg and solve_id in (select published.solve_id from published)
)

select
    editions.made_at,
    editions.run_id,
    editions.is_rollback,
    run_solves.as_of,
    run_solves.detail,
    list({
        'compartment': own.compartment,
        'capacity': own.capacity,
        'authorized': own.authorized,
        'fare_classes': own.fare_classes,
        'authorizations': own.authorizations
    } order by own.compartment) as compartments
from published
inner join own on published.solve_id = own.solve_id
inner join editions on published.from_edition = editions.edition
inner join run_solves on published.solve_id = run_solves.solve_id
group by all
order by editions.made_at;
