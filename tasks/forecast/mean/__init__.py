"""Mean demand: rates by day cluster, unconstrained, and the season that they follow."""
