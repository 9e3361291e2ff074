"""Built-in negative binomial samplers, one method to a file."""
