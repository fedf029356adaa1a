-- needs: priced_products, routes, warning

insert into findings
with offers as (
    select distinct
        priced_products.itinerary,
        routes.leg,
        priced_products.fare_class,
        priced_products.pos
    from priced_products
    inner join routes on priced_products.itinerary = routes.itinerary
)

select
    'rules' as table_name,
    rules.rowid,
    warning(
        'idle_rule', true, 'action', rules.action,
        'match no product with a fare; they change nothing'
    ) as finding
from rules
anti join offers
    on
        coalesce(rules.itinerary, '') in ('', offers.itinerary)
        and coalesce(rules.leg, '') in ('', offers.leg)
        and coalesce(rules.fare_class, '') in ('', offers.fare_class)
        and coalesce(rules.pos, '') in ('', offers.pos)
where coalesce(rules.last_date > $flown_until, true);
