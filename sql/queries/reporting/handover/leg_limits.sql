-- One row per leg, date and class whose limits have changed. A class that is gone is closed.
copy (
    with sides as (
        select
            departure_date,
            unnest([solve_id, former_id]) as solve_id,
            unnest([true, false]) as is_present
        from handed
        where solve_id is distinct from former_id
    ),

    classes as (
        select
            sides.departure_date,
            sides.is_present,
            run_compartments.leg,
            run_compartments.compartment,
            run_compartments.capacity,
            run_compartments.authorized,
            unnest(run_compartments.fare_classes) as fare_class,
            unnest(run_compartments.authorizations) as class_authorized
        from sides
        inner join run_compartments on sides.solve_id = run_compartments.solve_id
    )

    select
        departure_date,
        leg,
        compartment,
        fare_class,
        max(capacity * is_present::integer) as capacity,
        max(authorized * is_present::integer) as authorized,
        max(class_authorized * is_present::integer) as class_authorized
    from classes
    group by departure_date, leg, compartment, fare_class
    having
        count(*) = 1
        or count(distinct [classes.capacity, classes.authorized, classes.class_authorized]) > 1
    order by departure_date, leg, compartment, fare_class
) to $path (format parquet);
