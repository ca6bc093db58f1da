"""The TMDs of the charged pions."""
