update analyst_overrides
set ended_at = $now, ended_by = $author, end_reason = $reason
where override_id = $override_id;

update analyst_rules
set ended_at = $now, ended_by = $author, end_reason = $reason
where override_id = $override_id;
