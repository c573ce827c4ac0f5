"""Optional dependencies."""

import importlib
from typing import Any


def require(module: str, purpose: str) -> Any:
    """Import an optional module, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}, which comes with the extra 'full': run "
            f"pip install '.[full]' in the skfanova folder, or pip install {package}."
        ) from error


def package_version() -> str:
    return str(importlib.import_module(__name__.partition(".")[0]).__version__)
