"""Samples in partitions that need never be in memory together. Dask is imported on use."""


def is_partitioned(sample: object) -> bool:
    return type(sample).__module__.partition(".")[0] in ("dask", "dask_expr")
