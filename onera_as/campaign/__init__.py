"""Studies, their stored runs, and running them."""
