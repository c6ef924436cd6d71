"""Running a campaign as Slurm jobs. Results travel through the store and no other way."""
