"""What stands in for a user's `theory.implementation` while its module has not been imported."""

from typing import NoReturn

from kperp.errors import KperpError
from kperp.theory.convolution.process import FixedTargetRows


class AbsentProcess(FixedTargetRows):
    """A stored fit then still opens and gives its TMDs, but nothing can be predicted."""

    name = "absent"
    can_predict = False

    def _refuse(self) -> NoReturn:
        raise KperpError(
            f"theory.implementation: {self.settings.implementation!r} is not defined here; import "
            'the module that defines it first, or name it in config.yaml as "module:Class"'
        )

    def tabulate(self, *arguments: object, **keywords: object) -> NoReturn:
        self._refuse()

    def form(self, *arguments: object, **keywords: object) -> NoReturn:
        self._refuse()

    def predict(self, *arguments: object, **keywords: object) -> NoReturn:
        self._refuse()
