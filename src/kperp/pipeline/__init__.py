"""What the Snakemake rules need to know: the runs, their batches and what is out of date."""
