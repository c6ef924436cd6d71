"""What a campaign runs: a design and a fidelity in, values and gradients out."""
