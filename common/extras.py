"""Optional dependencies."""

from importlib import import_module

from .errors import InputError


def require_extra(module: str, extra: str) -> None:
    """Import `module`, or say which of jointstock's extras installs it."""
    try:
        import_module(module)
    except ModuleNotFoundError:
        raise InputError(
            f'this needs {module}; run `pip install ".[{extra}]"` in jointstock\'s folder'
        ) from None
