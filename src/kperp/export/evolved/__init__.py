"""What the grids of an evolved fit do differently."""
