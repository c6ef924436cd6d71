"""From a campaign, a run tree or a table to active subspaces, with every doubt stated."""
