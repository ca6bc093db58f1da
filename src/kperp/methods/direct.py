"""The direct fit: the Models are trained on the measurements, with no stage before."""

from kperp.methods.method import Method

DIRECT = Method(
    name="direct",
    description="directly on the measurements",
    stages=("stage2",),
    # With no Stage I to start from, errors of 0.1% make a valley too narrow to follow from afar.
    error_floors=(0.1, 0.02, 0.004),
    stacks_on_cpu=False,
)
