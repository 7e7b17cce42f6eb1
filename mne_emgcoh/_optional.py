"""Importing the libraries that only some users need."""

import importlib
from typing import Any


def require(module: str, purpose: str, package: str | None = None) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"{purpose} needs the optional library {package}. "
            f"Install it with: pip install {package}"
        ) from error
