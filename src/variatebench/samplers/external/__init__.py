"""Adapters for draws made elsewhere: by a program, or saved in a file."""
