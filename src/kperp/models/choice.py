"""The Model of the proton's profile that the settings choose."""

from kperp.config.training import Stage2
from kperp.models.film import FilmNetwork
from kperp.models.model import ProfileModel
from kperp.models.places import Domain
from kperp.models.user_profile import UserProfile

# The name under which its weights are stored.
PROTON_MODEL = "proton"


def chosen_profile(settings: Stage2, domain: Domain) -> ProfileModel:
    """The user's Formula if `stage2.model` names one, and else the network."""
    if settings.model:
        return UserProfile(settings.model, domain, settings.quadrature.k_max)
    return FilmNetwork(settings, len(domain.labels))


def untrusted_code(stored: Stage2, trusted: Stage2) -> str | None:
    """The class of a user's Model that a stored fit names, unless the trusted settings do too."""
    return None if stored.model == trusted.model else stored.model
