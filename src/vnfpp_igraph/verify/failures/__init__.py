"""What single failures do to a placement, and whether it survives them."""

from .elements import Element, elements_of
from .survival import Breach, SurvivalCheck

__all__ = ["Breach", "Element", "SurvivalCheck", "elements_of"]
