-- needs: days, fans, products

-- One row per fan, scenario and column of Fan.demand. A fan that amends the general one takes
-- from it the rows that it does not give itself.
with numbered as (
    select
        products.network,
        scenarios.departure_date,
        scenarios.scenario,
        scenarios.probability,
        scenarios.days_before,
        (coalesce(days.stage, 1) - 1) * products.stride + products.product as place,
        scenarios.demand,
        scenarios.cancellations
    from scenarios
    inner join products
        on
            scenarios.itinerary = products.itinerary
            and scenarios.fare_class = products.fare_class
            and scenarios.pos = products.pos
    semi join fans on products.network = fans.network
    left join days on scenarios.days_before + products.day_offset = days.days_before
    where scenarios.probability > 0
)

select
    fans.fan,
    dense_rank() over (partition by fans.fan order by numbered.scenario) - 1 as path,
    numbered.probability,
    numbered.place,
    numbered.demand,
    coalesce(numbered.cancellations, 0) as cancellations,
    numbered.cancellations is not null as counted
from fans
inner join numbered
    on
        fans.network = numbered.network
        and (
            fans.departure_date is not distinct from numbered.departure_date
            or (fans.amends and numbered.departure_date is null)
        )
qualify
    row_number() over (
        partition by fans.fan, numbered.scenario, numbered.place, numbered.days_before
        order by numbered.departure_date asc nulls last
    ) = 1
order by fans.fan;
