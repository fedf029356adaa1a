-- needs: chaining_checksums

delete from last_chaining;

insert into last_chaining by name
select
    *,
    $rules::varchar as rules
from chaining_checksums;
