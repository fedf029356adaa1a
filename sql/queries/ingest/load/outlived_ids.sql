select distinct given_row from pairs
where is_outlived;
