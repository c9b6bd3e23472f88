"""The proof of how good a plan is: a Lagrangian lower bound."""
