-- One row per flight date that had controls in edition $since and has none now.
copy (
    select
        publications.network,
        publications.departure_date
    from publications
    anti join solves
        on
            publications.network = solves.network
            and publications.departure_date = solves.departure_date
    where publications.from_edition <= $since and publications.until_edition > $since
    order by publications.departure_date, publications.network
) to $path (format parquet);
