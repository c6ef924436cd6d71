"""What joins campaigns, estimates, optimisers and reports into one call."""
