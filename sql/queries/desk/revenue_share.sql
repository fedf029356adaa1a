-- needs: route_legs

-- A leg's share of a solve's revenue to come, by the fares of the bookings that the plan adds.
with planned as (
    select
        route_legs.leg,
        run_products.fare * route_legs.share * (
            greatest(
                coalesce(run_products.plan_mean[-1], run_products.model_level)
                - run_products.booked,
                0
            )
            + 1e-6 * run_products.demand_to_come
        ) as revenue
    from run_products
    inner join route_legs
        on
            run_products.itinerary = route_legs.itinerary
            and run_products.day_offset = route_legs.day_offset
    where run_products.solve_id = $solve_id
)

select coalesce(sum(revenue) filter (leg = $leg) / nullif(sum(revenue), 0), 0) as share
from planned;
