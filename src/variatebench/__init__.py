"""Validate and benchmark random variate samplers."""
