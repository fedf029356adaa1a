select columns(*) from query_table($name)
where departure_date = $departure;
