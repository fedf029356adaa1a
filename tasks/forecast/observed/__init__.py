"""What was on offer, inferred from the record of closures and from the tickets."""
