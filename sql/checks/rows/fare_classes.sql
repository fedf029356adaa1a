-- needs: blank, fault, found

insert into findings
select
    'fare_classes' as table_name,
    rowid,
    unnest(found([
        blank('fare_class', fare_class),
        blank('compartment', compartment),
        fault(
            min(compartment) over same_key <> max(compartment) over same_key,
            'compartment', compartment,
            'conflicts with another row for this class and leg'
        ),
        fault(
            replaced_by <> '' and replaced_by < max(replaced_by) over (partition by fare_class),
            'replaced_by', replaced_by,
            'conflicts with another row for this class'
        ),
        fault(
            family <> '' and family < max(family) over (partition by fare_class),
            'family', family,
            'conflicts with another row for this class'
        )
    ])) as finding
from fare_classes
window same_key as (partition by fare_class, coalesce(leg, ''));
