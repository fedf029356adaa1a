select count(*) > 0 as is_known
from editions
where edition = $edition and made_at::varchar = $published_at;
