"""Partially observed Markov decision processes: the state is hidden, and each action yields a reading.

What is known is a belief b, a probability for each state. Action a costs b·c_a, and the reading o that follows turns
b into b' by Bayes' rule. With a discount γ < 1 the least expected cost V is concave in b, and solves

    V(b) = min over a of  b·c_a + γ Σ_o P(o | b, a) V(b').

`solve` closes in on V from both sides, on a growing set of beliefs. Actions, states and readings are numbered from 0.
"""

from railmodels.numerics.pomdp._solver import Solution, solve

__all__ = ["Solution", "solve"]
