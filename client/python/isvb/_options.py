"""The keywords of a fit, and their translation into messages.

Types are checked here, where the mistake can be named. Ranges are the server's to check.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

import numpy as np

from ._errors import InvalidInputError, quoted
from ._names import Column, Columns, suggestion
from ._proto import isvb_pb2 as pb
from ._table import Schema

METHODS = {
    "isvb": pb.METHOD_ISVB,
    "refined": pb.METHOD_REFINED,
    "robust": pb.METHOD_ROBUST,
    "mf": pb.METHOD_MF,
    "zz": pb.METHOD_ZZ,
    "jm": pb.METHOD_JM,
}
METHOD_NAMES = {code: name for name, code in METHODS.items()}
DEFAULT_LEVEL = 0.95
_ESTIMATORS = {"auto": pb.NOISE_ESTIMATOR_AUTO, "lasso-cv": pb.NOISE_ESTIMATOR_LASSO_CV}


class ModelOptions(TypedDict, total=False):
    """The keywords that every question about a dataset takes. `Dataset.fit` describes them."""

    response: Column | None
    controls: Columns | None
    exclude: Columns | None
    noise: str | float
    intercept: bool
    standardize: bool
    slab_rate: float | None
    inclusion_prior: float | None
    tolerance: float | None
    max_sweeps: int | None
    level: float


class CompareOptions(ModelOptions, total=False):
    prior: str
    fix_nuisance: bool


class ScanOptions(ModelOptions, total=False):
    method: str
    prior: str


class FitOptions(CompareOptions, total=False):
    method: str


def check_keywords(options: Mapping[str, Any], allowed: Any) -> None:
    """`allowed` is one of the classes above."""
    for name in options.keys() - allowed.__optional_keys__:
        hint = suggestion(name, allowed.__optional_keys__)
        raise InvalidInputError(f"this call has no keyword {quoted(name)}.{hint}")


def make_model(schema: Schema, targets: Columns | None, options: Mapping[str, Any]) -> pb.Model:
    names = schema.names
    chosen = options.get("response")
    response = schema.response if chosen is None else names.response(chosen)
    if response is None:
        raise InvalidInputError("there is no response. Pass y, or name a column with response=.")
    wanted = names.expand(targets, "target")
    if not wanted and targets is not None:
        raise InvalidInputError("there is no target. Name at least one column in targets=.")
    forced = names.expand(options.get("controls"), "control")
    # What the upload left out of the model comes back when it is given a part.
    used = {response, *wanted, *forced}
    excluded = [name for name in (*schema.excluded, *schema.outcomes) if name not in used]
    excluded += names.expand(options.get("exclude"), "excluded column", needed=False)

    model = pb.Model(
        response=response,
        targets=wanted,
        forced_controls=forced,
        excluded=dict.fromkeys(excluded),
        method=method_code(options.get("method", "isvb")),
    )
    noise = options.get("noise", "auto")
    if isinstance(noise, str) and noise in _ESTIMATORS:
        model.noise_estimator = _ESTIMATORS[noise]
    else:
        model.noise_sd = real(noise, "noise", '"auto", "lasso-cv" or a standard deviation')
    for name in ("intercept", "standardize"):
        if name in options:
            setattr(model, name, flag(options[name], name))
    for name in ("slab_rate", "inclusion_prior", "tolerance"):
        if options.get(name) is not None:
            setattr(model, name, real(options[name], name))
    if options.get("max_sweeps") is not None:
        model.max_sweeps = whole(options["max_sweeps"], "max_sweeps", least=1, bits=32)
    return model


def make_prior(options: Mapping[str, Any]) -> pb.TargetPrior | None:
    prior = options.get("prior", "flat")
    if prior == "flat":
        return None
    kind, _, scale = str(prior).partition(":")
    try:
        if kind == "laplace":
            return pb.TargetPrior(laplace_scale=float(scale))
        if kind == "gaussian":
            return pb.TargetPrior(gaussian_sd=float(scale))
    except ValueError:
        pass
    raise InvalidInputError(
        f'prior must be "flat", "laplace:SCALE" or "gaussian:SD", not {quoted(prior)}'
    )


def method_code(name: str) -> pb.Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InvalidInputError(f"method must be one of {', '.join(METHODS)}; not {quoted(name)}")
    return METHODS[name]


def method_list(methods: str | Iterable[str]) -> list[str]:
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names:
        raise InvalidInputError("methods is empty. Name at least one, or leave it out.")
    return list(dict.fromkeys(METHOD_NAMES[method_code(name)] for name in names))


def checked_level(level: Any) -> float:
    value = real(level, "level")
    if not 0 < value < 1:
        raise InvalidInputError(f"level must lie between 0 and 1, such as 0.95, not {value:g}")
    return value


def real(value: Any, name: str, expected: str = "a number") -> float:
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise InvalidInputError(f"{name} must be {expected}, not {value!r}")
    return float(value)


def whole(value: Any, name: str, *, least: int = 0, bits: int = 64) -> int:
    if isinstance(value, float) and value.is_integer():  # Such as 1e6.
        value = int(value)
    if isinstance(value, numbers.Integral) and least <= int(value) < 1 << bits:
        return int(value)
    raise InvalidInputError(
        f"{name} must be a whole number from {least} to 2**{bits} - 1, not {value!r}"
    )


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise InvalidInputError(f"{name} must be True or False, not {value!r}")
    return bool(value)
