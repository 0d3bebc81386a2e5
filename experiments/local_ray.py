"""A private Ray instance on this machine."""

import os
import site
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..common.errors import InputError
from ..common.extras import require_extra

_QUIET = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}


@contextmanager
def local_ray(num_cpus: int | None = None) -> Iterator[Any]:
    """Start a private Ray on 127.0.0.1 for the length of a `with` block.

    By default even a local Ray asks cloud metadata addresses and probes a public DNS address. Two
    variables and a scratch `HOME` that names a local provider stop that. Ray reads one of them when
    it is imported, so import `ray` inside the block, not before. Afterwards Ray is shut down, and
    the variables are restored.

    Args:
        num_cpus: The cores that Ray may use. By default it finds them itself.

    Yields:
        The `ray` module.

    Raises:
        InputError: Ray is not installed, is already running, or was imported too early.
    """
    _refuse_earlier_ray()
    with TemporaryDirectory(prefix="jointstock-ray-", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        # Workers must still find the packages installed under the real home.
        with _environment({**_QUIET, "HOME": home, "PYTHONUSERBASE": site.getuserbase()}):
            require_extra("ray", "ray")
            import ray

            try:
                ray.init(
                    address="local",
                    include_dashboard=False,
                    _node_ip_address="127.0.0.1",
                    num_gpus=0,
                    num_cpus=num_cpus,
                )
                yield ray
            finally:
                ray.shutdown()


def _refuse_earlier_ray() -> None:
    if "ray" not in sys.modules:
        return
    if sys.modules["ray"] is not None and sys.modules["ray"].is_initialized():
        raise InputError("Ray is already running; call ray.shutdown() before local_ray()")
    if getattr(sys.modules.get("ray._private.ray_constants"), "ENABLE_RAY_CLUSTER", False):
        raise InputError(
            "ray was imported before local_ray() and would probe the network; import it inside "
            "the block, or set RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before Python starts"
        )


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
