"""Branch-and-cut on the two-index model."""
