"""Markov decision processes with finitely many states and actions, held sparse.

Action a in state s costs c(s, a) and leads to state j with probability P_a(s, j). With a discount γ < 1 the least
expected cost v is the one solution of Bellman's equation

    v(s) = min over a of  c(s, a) + γ Σ_j P_a(s, j) v(j).

States and actions are numbered from 0. Where actions tie, the lowest number is chosen.
"""

from railmodels.numerics.mdp.discounted import METHODS, Solution, evaluate, solve
from railmodels.numerics.mdp.process import DecisionProcess, state_distribution

__all__ = ["METHODS", "DecisionProcess", "Solution", "evaluate", "solve", "state_distribution"]
