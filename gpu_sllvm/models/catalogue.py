"""The models, by name."""

from gpu_sllvm.models.herbivores import Herbivores
from gpu_sllvm.models.model import Model
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.models.unrestricted import Unrestricted
from gpu_sllvm.models.well_mixed import WellMixed

MODELS: dict[str, Model] = {model.name: model for model in (Restricted(), Unrestricted(), WellMixed(), Herbivores())}
