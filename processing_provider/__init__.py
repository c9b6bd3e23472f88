"""The Processing algorithms: layers to a problem, and a plan to layers."""
