"""What `python -m gpusimplex` runs."""
