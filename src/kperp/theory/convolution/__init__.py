"""The paper's unevolved theory: E d³σ/d³q = H · G · (s ⊗ s)."""
