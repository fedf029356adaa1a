-- The errors that setting one row aside can fix. A repeated booking id is not among them, since
-- either row could be the right one.
select
    findings.table_name,
    findings.row_id,
    findings.finding.column_name,
    findings.finding.value,
    findings.finding.problem
from findings
where
    findings.finding.kind is null and findings.row_id is not null
    and findings.finding.column_name <> 'booking_id'
order by findings.table_name, findings.row_id, findings.finding.column_name
limit $most;
