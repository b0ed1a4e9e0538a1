"""The models, by name."""

from importlib import import_module

from gpu_sllvm.models.common.point import Point

# Each model's file in this folder, and its class there.
LISTED = (
    "restricted.Restricted",
    "unrestricted.Unrestricted",
    "well_mixed.WellMixed",
    "herbivores.Herbivores",
    "reactions.Reactions",
)


def _imported(entry: str) -> type[Point]:
    file, name = entry.split(".")
    model: type[Point] = getattr(import_module(f"gpu_sllvm.models.{file}"), name)
    return model


MODELS = {model.model: model for model in map(_imported, LISTED)}
