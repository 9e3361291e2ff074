"""Built-in gamma samplers, one method to a file."""
