select
    row_id,
    hash(unpack(columns($columns))) as row_hash
from given_rows;
