"""What training, gathering and the workflow ask of a Method."""

from dataclasses import dataclass

from kperp.features import STAGE_ONE, Features, require


@dataclass(frozen=True)
class Method:
    """How a replica is trained, and what the fit then has.

    Attributes:
        name: What the results call it.
        description: A clause for the report, which completes "The replicas are trained ...".
        stages: The files that each replica gets, in the order of training. The last holds the
            Models' weights. `kperp.run.steps.STAGES` has the keys that stamp each.
        keys: The config keys that are idle unless this Method is used.
        requires: What the Processes must provide for this Method to train on them.
        provides: What a fit by this Method has.
        error_floors: Relative errors that are added to every point's in turn, in rough fits that
            lead the polish towards the minimum.
        stacks_on_cpu: Whether a CPU may train several replicas at once. A stack rounds differently,
            which can lead a fit without a good start to another local minimum.
    """

    name: str
    description: str
    stages: tuple[str, ...]
    keys: tuple[str, ...] = ()
    requires: Features = frozenset()
    provides: Features = frozenset()
    error_floors: tuple[float, ...] = ()
    stacks_on_cpu: bool = True

    def through(self, stage: str) -> tuple[str, ...]:
        """The stages up to and with this one; it raises a KperpError if there is no such stage."""
        if stage not in self.stages:
            require(self.provides, [STAGE_ONE], f"A {stage} file")
        return self.stages[: self.stages.index(stage) + 1]
