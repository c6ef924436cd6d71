from onera_as.analysis.sources import Source, load_source

__all__ = ["Source", "load_source"]
