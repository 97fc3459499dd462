"""Sancho, "Optimizing maintenance decisions in rails": the decision maps, and the further research that it asks for."""

from railmodels.papers.rail_decisions._further import QualityMaps, quality_maps, reading_error
from railmodels.papers.rail_decisions._inputs import inputs

__all__ = ["QualityMaps", "inputs", "quality_maps", "reading_error"]
