"""The method of Fernando and Keller (arXiv:2510.17243).

Stage I learns the kernel S(qT; x1, x2, Q) from the cross-sections. Its values at the fitted points
are the labels from which Stage II starts to invert S = s ⊗ s.
"""

from kperp.features import POINT_KERNELS, STAGE_ONE
from kperp.methods.method import Method

TWO_STAGE = Method(
    name="two-stage",
    description="in the two stages of Fernando and Keller",
    stages=("stage1", "grid", "stage2"),
    keys=("stage1", "grid", "stage2.pretrain_steps", "stage2.label_loss", "stage2.label_weights"),
    requires=frozenset({POINT_KERNELS}),
    provides=frozenset({STAGE_ONE}),
)
