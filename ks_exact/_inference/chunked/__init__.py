"""The check for Dask input, whose handlers are imported only if it holds."""


def is_chunked(sample: object) -> bool:
    """Say whether `sample` is a Dask collection, without importing Dask."""
    return type(sample).__module__.startswith("dask")
