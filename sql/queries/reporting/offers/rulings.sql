-- needs: instructions

-- One row per product of the $itineraries and action of an override or rule in those solves, the
-- strongest last. Solves of older releases have no rulings, and so no `verdict`.
with applied as (
    select * from run_overrides
    where solve_id in (select unnest($solve_ids::bigint[]))
),

ruled as (
    select * from run_rulings
    where solve_id in (select unnest($solve_ids::bigint[]))
),

older as (
    unpivot (
        select
            * exclude (products, scope, reason, override_id),
            coalesce(override_id::varchar, '') as key,
            unnest(products) as product
        from applied
        anti join ruled using (solve_id)
    )
    on demand_factor, min_level, max_level, authorized
    into name action value value
),

rulings as (
    select * from ruled
    union all by name
    select
        older.* exclude (product),  -- noqa: RF02
        run_products.itinerary,
        run_products.fare_class,
        run_products.pos,
        run_products.day_offset
    from older
    inner join run_products
        on
            older.solve_id = run_products.solve_id
            and older.product
            = concat_ws('/', run_products.itinerary, run_products.fare_class, run_products.pos)
    where run_products.is_first
)

select
    rulings.* exclude (overruled_by),  -- noqa: RF02
    applied.scope,
    applied.reason,
    applied.override_id,
    instructions.author,
    stronger.scope as stronger_scope,
    stronger.override_id as stronger_id
from rulings
inner join applied on rulings.solve_id = applied.solve_id and rulings.precedence = applied.precedence
left join applied as stronger
    on rulings.solve_id = stronger.solve_id and rulings.overruled_by = stronger.precedence
left join instructions on applied.override_id = instructions.override_id
where rulings.itinerary in (select unnest($itineraries::varchar[]))
order by rulings.solve_id, rulings.precedence, rulings.action;
