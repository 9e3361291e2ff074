"""Built-in Dirichlet samplers, one method to a file."""
