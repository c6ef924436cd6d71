"""A study's stored runs, and running them."""
