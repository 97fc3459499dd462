"""Markov decision processes with finitely many states and actions, held sparse.

Action a in state s costs c(s, a) and leads to state j with probability P_a(s, j). With a discount γ < 1 the least
expected cost v is the one solution of Bellman's equation

    v(s) = min over a of  c(s, a) + γ Σ_j P_a(s, j) v(j).

`solve` finds it, `backward_induction` does the same for a finite horizon, and `solve_average` minimises the cost a
step without discounting. States and actions are numbered from 0.
"""

from railmodels.numerics.mdp._average import AverageSolution, evaluate_average, solve_average
from railmodels.numerics.mdp._discounted import METHODS, Solution, backward_induction, evaluate, solve
from railmodels.numerics.mdp._process import DecisionProcess, state_distribution

__all__ = [
    "METHODS",
    "AverageSolution",
    "DecisionProcess",
    "Solution",
    "backward_induction",
    "evaluate",
    "evaluate_average",
    "solve",
    "solve_average",
    "state_distribution",
]
