select selling_day from business_day;
