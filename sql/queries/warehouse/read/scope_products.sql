-- needs: scope_products

-- One row per scope and product that it covers.
select
    network,
    scope,
    product
from scope_products
order by network;
