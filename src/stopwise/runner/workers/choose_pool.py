"""Choose the pool for the options `workers` and `executor`."""

from typing import Any

from ..._utils.errors import InputError
from .pool import Pool


def pool_for(workers: int | None, executor: Any, content: object) -> Pool | None:
    """The pool of workers, or None if the work stays in this process.

    -1 workers means one for each core.
    """
    if workers == -1:
        from loky import cpu_count

        workers = cpu_count()
    if getattr(content, "timed", False) and (executor is not None or workers not in (None, 1)):
        raise InputError(
            "commands that run side by side slow each other; time them without workers"
        )
    if getattr(content, "timeout_in_process", None):
        if executor is not None:
            raise InputError(
                "a replication that times out is ended with its process, which stopwise cannot do "
                "on an executor. Give workers in its place, or leave timeout out"
            )
        from .processes import Processes

        return Processes(workers or 1, content)
    if hasattr(executor, "nthreads"):
        from .dask_cluster import Cluster

        return Cluster(workers, executor, content)
    if executor is not None:
        return Pool(workers, executor, content)
    if workers is None or workers == 1:
        return None
    if getattr(content, "awaits", False):
        from .coroutines import CallPool

        return CallPool(workers, content)
    from .processes import Processes

    return Processes(workers, content)
