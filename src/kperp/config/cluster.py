"""Where jobs go under `--profile slurm`."""

from kperp.config.section import Section


class Cluster(Section):
    account: str | None = None
    gpu_partition: str | None = None
    cpu_partition: str | None = None
    gpu_type: str | None = None
