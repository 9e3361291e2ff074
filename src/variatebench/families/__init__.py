"""What is true: parameters, support, exact probabilities and moments, and default grids."""
