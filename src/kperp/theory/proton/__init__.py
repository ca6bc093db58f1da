"""The Distributions of the proton."""
