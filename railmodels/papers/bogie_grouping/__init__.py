"""Section 21.3 of Vatn, "Maintenance in Rail Industry": the printed bogie, and the reading that gives Table 21.3."""

from railmodels.papers.bogie_grouping._inputs import Inputs, inputs
from railmodels.papers.bogie_grouping._reading import Reading, Run, reading

__all__ = ["Inputs", "Reading", "Run", "inputs", "reading"]
