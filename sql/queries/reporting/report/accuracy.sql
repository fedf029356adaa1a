-- One row per DCP, over all networks.
select
    dcp,
    sum(forecasts)::bigint as forecasts,
    weighted_avg(days_before, forecasts) as days_before,
    weighted_avg(sales, forecasts) as sales,
    weighted_avg(sales_bias, forecasts) as sales_bias,
    weighted_avg(sales_mean_absolute_error, forecasts) as sales_mean_absolute_error,
    weighted_avg(demand, forecasts) as demand,
    weighted_avg(bias, forecasts) as bias,
    weighted_avg(mean_absolute_error, forecasts) as mean_absolute_error,
    weighted_avg(coverage, forecasts) as coverage
from forecast_quality
group by dcp
order by dcp;
