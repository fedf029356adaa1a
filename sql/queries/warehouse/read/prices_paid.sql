-- needs: prices_paid

-- One row per product without a listed fare and day on which it sold at a known price. Prices are
-- those of a usual date.
select
    paid.network,
    paid.itinerary,
    paid.fare_class,
    paid.pos,
    paid.product,
    paid.booked_on,
    sum(if(paid.is_outlier, 0, paid.seats))::double as seats,
    -- Decimals sum to the same in any order.
    sum(
        if(paid.is_outlier, 0, paid.seats * paid.fare_paid / coalesce(dates.factor, 1))
        ::decimal(38, 4)
    )::double as revenue,
    count(*) filter (where paid.is_outlier) as outliers
from prices_paid as paid
left join date_factors as dates using (itinerary, departure_date)
group by all
order by paid.product, paid.booked_on;
