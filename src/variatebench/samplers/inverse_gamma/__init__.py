"""Built-in inverse gamma samplers, one method to a file."""
