"""Comparisons between controllers: regions of attraction, design sweeps, and the paper's results."""
