"""Monte Carlo replicas of the data, real or generated from a known truth."""
