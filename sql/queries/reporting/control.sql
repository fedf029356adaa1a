select control from selling_terms;
