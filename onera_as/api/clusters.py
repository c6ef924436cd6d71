from onera_as.campaign.run import run_worker

__all__ = ["run_worker"]
