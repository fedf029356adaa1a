-- One row per leg and date that had controls in edition $since and has none now.
copy (
    select distinct
        publications.departure_date,
        run_compartments.leg
    from publications
    anti join solves
        on
            publications.network = solves.network
            and publications.departure_date = solves.departure_date
    inner join run_compartments on publications.solve_id = run_compartments.solve_id
    where
        publications.from_edition <= $since
        and publications.until_edition > $since
        -- A leg that has only moved to another network still has controls.
        and (publications.departure_date, run_compartments.leg) not in (
            select (limits.departure_date, limits.leg) from compartment_limits as limits
        )
    order by publications.departure_date, run_compartments.leg
) to $path (format parquet);
