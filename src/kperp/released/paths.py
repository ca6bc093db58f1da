"""Lets a module that has moved be imported by its released path."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "kperp.data.entry": "kperp.config.datasets",
    "kperp.data.points": "kperp.released.points",
    "kperp.replicas.truths": "kperp.theory.truths",
    "kperp.stage2.adjoints": "kperp.theory.trainable.adjoints",
    "kperp.stage2.network": "kperp.models.film",
    "kperp.theory.bins": "kperp.theory.drell_yan.bins",
    "kperp.theory.convolution.quadrature": "kperp.numerics.convolution",
    "kperp.theory.convolution.theory": "kperp.theory.convolution.process",
    "kperp.theory.factors": "kperp.theory.convolution.factors",
    "kperp.theory.interface": "kperp.released.interface",
    "kperp.theory.luminosity": "kperp.theory.drell_yan.luminosity",
    "kperp.theory.radial": "kperp.numerics.radial",
    "kperp.theory.resummed.collins_soper": "kperp.models.collins_soper",
    "kperp.theory.resummed.electroweak": "kperp.theory.drell_yan.electroweak",
    "kperp.theory.resummed.kinematics": "kperp.theory.drell_yan.kinematics",
    "kperp.theory.resummed.leptons": "kperp.theory.drell_yan.leptons",
    "kperp.theory.resummed.members": "kperp.theory.drell_yan.members",
    "kperp.theory.resummed.nodes": "kperp.theory.drell_yan.nodes",
    "kperp.theory.resummed.panel": "kperp.theory.drell_yan.panel",
    "kperp.theory.resummed.pdf_shifts": "kperp.theory.drell_yan.pdf_shifts",
    "kperp.theory.resummed.phase_space": "kperp.theory.drell_yan.phase_space",
    "kperp.theory.resummed.quadrature": "kperp.numerics.quadrature",
    "kperp.theory.resummed.reach": "kperp.theory.drell_yan.reach",
    "kperp.theory.resummed.stored": "kperp.theory.stored",
    "kperp.theory.resummed.tables": "kperp.released.tables",
    "kperp.theory.targets": "kperp.theory.drell_yan.targets",
    "kperp.theory.units": "kperp.theory.drell_yan.units",
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever stands here once a module has been run.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def redirect_moved_modules() -> None:
    """From now on, importing a released path gives the module that has taken its place."""
    sys.meta_path.append(_Redirect())
