"""`local_ray` against a stand-in for Ray. The RLlib example runs it against the real one."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from jointstock.envs import InputError
from jointstock.experiments.local_ray import local_ray


@pytest.fixture
def ray(monkeypatch):
    stand_in = Mock(**{"is_initialized.return_value": False})
    monkeypatch.setitem(sys.modules, "ray", stand_in)
    monkeypatch.delitem(sys.modules, "ray._private.ray_constants", raising=False)
    return stand_in


def test_starts_quietly_and_restores_everything(ray, monkeypatch):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
    before = dict(os.environ)
    with local_ray(1):
        home = Path(os.environ["HOME"])
        assert (home / "ray_bootstrap_config.yaml").read_text() == "provider: {type: local}\n"
        assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
        assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    ray.init.assert_called_once_with(
        address="local",
        include_dashboard=False,
        _node_ip_address="127.0.0.1",
        num_gpus=0,
        num_cpus=1,
    )
    ray.shutdown.assert_called_once()
    assert dict(os.environ) == before
    assert not home.exists()


def test_shuts_down_after_an_error(ray):
    before = dict(os.environ)
    with pytest.raises(KeyboardInterrupt), local_ray():
        raise KeyboardInterrupt
    ray.shutdown.assert_called_once()
    assert dict(os.environ) == before


def test_refuses_a_ray_that_has_read_its_settings(ray, monkeypatch):
    constants = SimpleNamespace(ENABLE_RAY_CLUSTER=True)
    monkeypatch.setitem(sys.modules, "ray._private.ray_constants", constants)
    with pytest.raises(InputError, match="imported before"), local_ray():
        pass
    ray.init.assert_not_called()


def test_leaves_a_running_ray_alone(ray):
    ray.is_initialized.return_value = True
    with pytest.raises(InputError, match="already running"), local_ray():
        pass
    ray.shutdown.assert_not_called()


def test_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.delitem(sys.modules, "ray._private.ray_constants", raising=False)
    with pytest.raises(InputError, match=r"\.\[ray\]"), local_ray():
        pass
