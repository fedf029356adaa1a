-- One row per problem and column, with examples that show as many different values as they can.
-- A cell that could not be read has been reported as that, and not again as blank.
with ranked as (
    select
        findings.table_name,
        findings.row_id,
        findings.finding.column_name,
        findings.finding.value,
        findings.finding.problem,
        findings.finding.kind,
        row_number() over (
            partition by findings.table_name, findings.finding order by findings.row_id
        ) as repeats
    from findings
    anti join unread
        on
            findings.table_name = unread.table_name
            and findings.row_id = unread.row_id
            and findings.finding.column_name = unread.column_name
)

select
    table_name,
    column_name,
    problem,
    kind,
    count(*) as row_count,
    min_by((row_id, value), (repeats, row_id), $examples) as examples
from ranked
group by table_name, column_name, problem, kind
order by table_name, min(row_id), column_name, problem;
