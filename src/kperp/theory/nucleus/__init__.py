"""The TMDs of nuclei, which are made from those of the proton."""
