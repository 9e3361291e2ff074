"""What is tested: the registry, the catalogue and adapters for outside code."""
