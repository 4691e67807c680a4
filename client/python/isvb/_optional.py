"""Optional packages are imported on first use, so that `import isvb` stays quick."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from ._errors import MissingPackageError


def require(module: str, feature: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingPackageError(f"{feature} needs {package}: pip install {package}") from error


def is_a(value: object, module: str, name: str) -> bool:
    """`isinstance` without an import: a module that was never loaded has no instances."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)
