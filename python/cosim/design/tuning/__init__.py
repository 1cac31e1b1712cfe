"""Controller settings from a model, with the margins that they leave."""

from cosim.design.tuning.designing import tune

__all__ = ["tune"]
