"""A run's results on disk: where they lie, and whether they are up to date."""
