"""What the compiled samplers share: random sources, the loops, domains and special functions."""
