"""What turns profiles into cross-sections and TMDs, and the χ² that judges them."""
