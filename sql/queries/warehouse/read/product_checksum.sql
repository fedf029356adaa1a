-- needs: compartments, products

-- A checksum of the numbering of products and compartments.
select
    (select bit_xor(hash(products)) from products)::varchar
    || (select bit_xor(hash(compartments)) from compartments) as checksum;
