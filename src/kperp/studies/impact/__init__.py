"""What a planned measurement would buy: a fit's replicas before and after they see it."""
