"""Built-in beta samplers, one method to a file."""
