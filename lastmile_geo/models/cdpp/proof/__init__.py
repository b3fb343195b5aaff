"""Lower bounds for park and walk: a quick one, and a tree that ends in a proof."""

from lastmile_geo.models.cdpp.proof.quick import planned_work, quick_bound
from lastmile_geo.models.cdpp.proof.tree import Tree

__all__ = ["Tree", "planned_work", "quick_bound"]
