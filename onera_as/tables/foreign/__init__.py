"""Reading other people's tables of gradients."""
