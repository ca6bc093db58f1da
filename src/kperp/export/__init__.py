"""The ensemble as standard TMD grids, and single replicas as Keras models."""
