-- Errors that lie in one row alone. Two rows with one id are both possible, so neither is among
-- them.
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
