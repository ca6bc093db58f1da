"""Settings that decide what a replica is: its data and the training of both stages."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from kperp.config.section import Section


def _added() -> Any:
    """A key that is left out while null, so that the stamps of older replicas hold."""
    return Field(None, exclude_if=lambda value: value is None)


class Sampling(Section):
    """What a replica draws: noise in the data, normalisations and a PDF member."""

    data: bool = True
    pdf: bool = True
    normalisation: Literal["normal", "lognormal"] = "normal"


class Shape(Section):
    """The profile of a hadron other than the proton in a `Truth`, whose keys these are."""

    width: PositiveFloat
    x_slope: float = 0.0
    power: float | None = Field(None, gt=2)


class Truth(Section):
    """s ∝ (1 + k²/(power·w))^−power, a Gaussian exp(−k²/w) without `power`.

    w = width · exp(x_slope·(x − 0.3)) · (Q / 8 GeV)^Q_slope.
    """

    width: PositiveFloat = 1.0
    x_slope: float = 0.0
    Q_slope: float = 0.0
    power: float | None = Field(None, gt=2)
    # For the evolved theory alone; see `kperp.theory.truths`.
    kernel: NonNegativeFloat | None = _added()
    flavour_split: NonNegativeFloat | None = _added()
    dip: NonNegativeFloat | None = _added()
    broadening: NonNegativeFloat | None = _added()  # a, in GeV², of a fit with nuclei
    pion: Shape | None = _added()  # the pion's profile, if it is not the proton's
    fragmentation: Shape | None = _added()  # that of the TMD FFs, with z for x and P for k

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.dip and self.power:
            raise ValueError("give one of `dip` and `power`")
        return self

    def with_shape(self, shape: Shape | None) -> Self:
        """The truth of a hadron that has this profile, or else the proton's."""
        return self.model_copy(update={**dict(shape), "dip": None}) if shape else self


class Pseudo(Section):
    """Replaces the measured values by ones generated from a truth or from a central fit."""

    truth: Truth = Truth()
    generator: str | None = None
    error_scale: PositiveFloat = 1.0
    noise: bool = False
    ensemble: PositiveInt | None = None


class Stage1(Section):
    """The kernel network, and its schedule and stopping rule."""

    widths: tuple[PositiveInt, ...] = Field((128, 128, 128, 64), min_length=1)
    activation: Literal["swish", "tanh", "relu"] = "swish"
    learning_rate: PositiveFloat = 2e-3
    max_epochs: int = Field(4000, ge=2)
    frozen_epochs: PositiveInt = 50
    burn_in: NonNegativeInt = 100
    patience: PositiveInt = 40
    tolerance: NonNegativeFloat = 0.02
    plateau: PositiveInt = 20
    validation: float = Field(0.2, gt=0, lt=1)
    panel_balance: float = Field(0.5, ge=0, le=1)


class Grid(Section):
    """How many nodes the stored Stage-I grid has along each axis."""

    x: int = Field(16, ge=2)
    qT: int = Field(10, ge=2)
    Q: int = Field(10, ge=2)


class Quadrature(Section):
    """Where the profiles end, and the nodes on which training convolves them."""

    k_max: float = Field(5.0, ge=2, le=20)
    network_nodes: int = Field(16, ge=4, le=64)
    profile_nodes: int = Field(40, ge=16, le=128)
    rule: Literal["gauss", "reference"] = "gauss"
    radial_nodes: int = Field(4096, ge=16)
    angular_nodes: int = Field(64, ge=4)


class Smoothness(Section):
    """The Gaussian prior on the radial modes of the network's output."""

    variation: PositiveFloat = 2.0
    length: PositiveFloat = 0.5
    ripple: PositiveFloat = 0.03


class Penalties(Section):
    """Weights of the paper's optional loss terms; zero leaves one out."""

    mass: NonNegativeFloat = 0.0
    m2: NonNegativeFloat = 0.0
    origin: NonNegativeFloat = 0.0
    origin_curvature: NonNegativeFloat = 0.0
    curvature: NonNegativeFloat = 0.0
    tail: NonNegativeFloat = 0.0


class Prior(Section):
    """Of the evolved theory's learned part. Each replica draws its own centre from it."""

    mean: float = 1.0
    trend: PositiveFloat = 1.5
    decay: float = Field(0.6, gt=0, le=1)
    reach: PositiveFloat = 2.0
    flavour: PositiveFloat = 0.3
    kernel_size: PositiveFloat = 0.06
    kernel_spread: PositiveFloat = 2.4


class Stage2(Section):
    """The profile network, its loss, and the steps of Adam and the polish."""

    pretrain_steps: NonNegativeInt = 50
    finetune_steps: NonNegativeInt = 120
    polish_steps: NonNegativeInt = 100
    learning_rate: PositiveFloat = 5e-4
    cross_section_weight: PositiveFloat = 0.2
    initial_spread: NonNegativeFloat = 0.2
    prior_width: PositiveFloat = 1.2
    label_loss: Literal["mse", "log_mse"] = "mse"
    label_weights: Literal["equal", "inverse_variance"] = "equal"
    context_activation: Literal["swish", "relu"] = "swish"
    gates: Literal["scalar", "vector"] = "scalar"
    normalise: Literal["both", "left"] = "both"
    smoothness: Smoothness = Smoothness()
    quadrature: Quadrature = Quadrature()
    penalties: Penalties = Penalties()
    prior: Prior | None = _added()
    # A `kperp.models.Formula` of the user's own, as "module:Class", in place of the network.
    model: str | None = _added()

    @field_validator("model")
    @classmethod
    def _module_and_class(cls, name: str | None) -> str | None:
        module, _, title = (name or "").partition(":")
        if name is not None and not all(map(str.isidentifier, [*module.split("."), title])):
            raise ValueError('write "module:Class", such as "mine:Gaussian" for the file mine.py')
        return name
