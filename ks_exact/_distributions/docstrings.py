"""One template for the docstrings of every distribution, frozen or not."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

_X = "x : array_like\n    Values of the statistic D."
_Q = "q : array_like\n    Probabilities."
_DATA = "data : array_like\n    Observed values of the statistic."
_SHAPES = """\
*args : array_like
    The shape parameters, which the distribution lists in `shapes`: the sample size
    `n`, or `m` and `n` for two samples. They may be given by name."""
_LOC_SCALE = """\
loc, scale : array_like, optional
    A shift and a stretch, 0 and 1 by default."""
_BROADCAST = """
    It has the arguments' broadcast shape, library and device, and is NaN where a
    parameter is invalid."""
_SHAPE_DESCRIPTIONS = {
    "m": "The size of the first sample.",
    "n": "The sample size, a whole number.",
    "a": "The shape of the fitted family.",
}
_EXAMPLE_LAWS = ("kolmogn_exact", "20"), ("smirnov2_exact", "20, 30")


class _Method(NamedTuple):
    summary: str
    returns: str
    printed: tuple[str, str]  # for each of `_EXAMPLE_LAWS`, or "" to leave it out
    parameters: str = ""  # those before the shapes
    argument: str = ""  # the example's value for them
    options: str = ""  # the parameters after `scale`
    call: str = ""  # the example, if the method does not take the shapes as `*args`


def _at_x(summary: str, value: str, *printed: str) -> _Method:
    returns = f"array\n    {value}{_BROADCAST}"
    return _Method(summary, returns, (printed[0], printed[1]), _X, "0.3")


def _at_q(summary: str, value: str, *printed: str) -> _Method:
    return _at_x(summary, value, *printed)._replace(parameters=_Q, argument="0.05")


def _number(name: str, *printed: str) -> _Method:
    returns = f"float or ndarray\n    The {name}, for each set of parameters."
    return _Method(f"The {name} of the statistic.", returns, (printed[0], printed[1]))


_METHODS = {
    "cdf": _at_x("Cumulative distribution function.", "P(D <= x).", "0.9569", "0.8439"),
    "sf": _at_x(
        "Survival function, accurate where ``1 - cdf`` is not.\n\n"
        "For a p-value of the discrete two-sample laws, use `pvalue`.",
        "P(D > x).",
        "0.0431",
        "0.1561",
    ),
    "logcdf": _at_x(
        "Log of `cdf`, finite where `cdf` underflows.",
        "log P(D <= x).",
        "-0.044",
        "-0.1698",
    ),
    "logsf": _at_x(
        "Log of `sf`, finite where `sf` underflows.",
        "log P(D > x).",
        "-3.145",
        "-1.857",
    ),
    "pdf": _at_x("Probability density function.", "The density at `x`.", "1.0965", ""),
    "logpdf": _at_x(
        "Log of `pdf`, finite where `pdf` underflows.", "The log density.", "0.0921", ""
    ),
    "pmf": _at_x("Probability mass function.", "P(D = x).", "", "0.0462"),
    "pvalue": _at_x("The p-value of a statistic.", "P(D >= x).", "", "0.2024"),
    "ppf": _at_q(
        "Percent point function, the inverse of `cdf`.",
        "The least x with ``cdf(x) >= q``.",
        "0.1092",
        "0.1333",
    ),
    "isf": _at_q(
        "Inverse of `sf`: the critical value at level `q`.",
        "The least x with ``sf(x) <= q``.",
        "0.2941",
        "0.3667",
    ),
    "mean": _number("mean", "0.1863", "0.234"),
    "median": _number("median", "0.1773", "0.2167"),
    "var": _number("variance", "0.0033", "0.0055"),
    "std": _number("standard deviation", "0.0573", "0.0741"),
    "entropy": _number("entropy", "-1.5104", "2.8425")._replace(
        summary="The entropy of the statistic, in nats.\n\n"
        "For a discrete law it is that of the masses, and so ignores `scale`."
    ),
    "moment": _number("raw moment", "0.038", "0.0602")._replace(
        parameters="order : int\n    The power of D.", argument="2"
    ),
    "stats": _Method(
        "Some of the mean, variance, skewness and excess kurtosis.",
        "tuple of float or ndarray\n    Those asked for. A single one is not wrapped.",
        ("[0.1863 0.0033]", "[0.234  0.0055]"),
        options="moments : str, optional\n    Letters of 'mvsk'. The default is 'mv'.",
    ),
    "support": _Method(
        "The least and the greatest value of the statistic.",
        "lower, upper : float or ndarray\n    The ends of the support.",
        ("[0.025 1.   ]", "[0.0333 1.    ]"),
    ),
    "interval": _Method(
        "The interval that leaves equal probabilities on either side.",
        "lower, upper : array\n    The quantiles at its ends.",
        ("[0.1006 0.3206]", "[0.1167 0.4   ]"),
        "confidence : array_like\n    The probability inside, from 0 to 1.",
        "0.95",
    ),
    "atoms": _Method(
        "The attainable values, for one pair of sizes.\n\n"
        "More than ten million are refused with a ValueError.",
        "ndarray\n    The values, in increasing order.",
        ("", "[0.0333 0.05   0.0667 0.0833]"),
        call="{law}.atoms({shapes})[:4]",
    ),
    "rvs": _Method(
        "Random values of the statistic.",
        "float or ndarray\n    The draws.",
        ("[2 3]", "[2 3]"),
        options="size : int or tuple of int, optional\n    The shape of the result.\n"
        "random_state : int, Generator or RandomState, optional\n    The seed.",
        call="{law}.rvs({shapes, }size=(2, 3), random_state=0).shape",
    ),
    "expect": _Method(
        "The expected value of a function of the statistic.",
        "float\n    The integral from `lb` to `ub`, or for a discrete law the sum.",
        ("0.4268", "0.4779"),
        "func : callable, optional\n    A function of one float. By default, D itself.",
        options="lb, ub : float, optional\n    The limits. By default, the support.\n"
        "conditional : bool, optional\n    Whether to divide by their probability.\n"
        "**kwds\n    Options for `scipy.integrate.quad`.",
        call="{law}.expect(np.sqrt{, args})",
    ),
    "freeze": _Method(
        "Fix the parameters. Calling the distribution does the same.",
        "frozen distribution\n    It has the same methods, without these parameters.",
        ("0.2941", "0.3667"),
        call="{law}.freeze({shapes}).isf(0.05)",
    ),
    "nnlf": _Method(
        "The negative log likelihood of observed statistics.",
        "float\n    Minus the sum of `logpdf`, or infinity for invalid parameters.",
        ("-2.5463", ""),
        f"theta : sequence\n    The shapes, `loc` and `scale`.\n{_X}",
        call="{law}.nnlf(({shapes}, 0, 1), [0.1, 0.2])",
    ),
    "fit_loc_scale": _Method(
        "Estimate `loc` and `scale` from the mean and the variance.",
        "loc, scale : float\n    The estimates.",
        ("[-0.0654  1.4242]", "[-0.0577  1.1014]"),
        _DATA,
        "[0.1, 0.2, 0.3]",
    ),
}
# How the methods that differ from the rest take the distribution's parameters.
_PARAMETERS_OF = {
    "expect": ["args : tuple\n    The shape parameters.", _LOC_SCALE],
    "nnlf": [],
    "fit_loc_scale": [_SHAPES],
}


def document_methods(cls: type, frozen: bool) -> None:
    """Give the template to each method of `cls` that has no docstring of our own."""
    for name, entry in _METHODS.items():
        method = getattr(cls, name, None)
        if method is None or (method.__doc__ and method.__module__[:5] != "scipy"):
            continue
        if name not in vars(cls):
            setattr(cls, name, method := _forwarding(method))
        method.__doc__, method.__module__ = _docstring(name, entry, frozen), "ks_exact"


def with_parameters(docstring: str | None, shapes: str) -> str:
    """Put the sections Parameters and Returns into a distribution's own docstring."""
    described = [
        f"{name} : array_like\n    {_SHAPE_DESCRIPTIONS[name]}"
        for name in shapes.split(", ")
    ]
    summary, *rest = re.split(r"\n\n(?=.+\n---)", inspect.cleandoc(docstring or ""))
    parameters = _section("Parameters", *described, _LOC_SCALE)
    returns = _section("Returns", _METHODS["freeze"].returns)
    return "\n\n".join([summary, parameters, returns, *rest]) + "\n"


def _docstring(name: str, entry: _Method, frozen: bool) -> str:
    shared = [] if frozen else _PARAMETERS_OF.get(name, [_SHAPES, _LOC_SCALE])
    call = entry.call or f"{{law}}.{name}({entry.argument}{{, shapes}})"
    imports, lines = [], []
    for (law, shapes), printed in zip(_EXAMPLE_LAWS, entry.printed, strict=True):
        if printed:
            code = _fill(call, law, shapes, frozen)
            imports.append(law)
            lines += [f">>> print(np.round({code}, 4))", printed]
    head = f">>> import numpy as np\n>>> from ks_exact import {', '.join(imports)}"
    sections = (
        entry.summary,
        _section("Parameters", entry.parameters, *shared, entry.options),
        _section("Returns", entry.returns),
        _section("Examples", head, *lines),
    )
    return "\n\n".join(filter(None, sections)) + "\n"


def _fill(call: str, law: str, shapes: str, frozen: bool) -> str:
    """Write an example's call for a distribution, or for its frozen form."""
    call = call.replace("{law}", f"{law}({shapes})" if frozen else law)
    call = call.replace("{, args}", "" if frozen else f", args=[{shapes}]")
    call = re.sub(r"{(\W*)shapes(\W*?)}", "" if frozen else rf"\g<1>{shapes}\2", call)
    return call.replace("(, ", "(")


def _section(title: str, *entries: str) -> str:
    body = "\n".join(filter(None, entries))
    return body and f"{title}\n{'-' * len(title)}\n{body}"


def _forwarding(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap one of SciPy's methods, whose own docstring must stay as it is."""

    @wraps(method)
    def wrapper(*args: Any, **kwds: Any) -> Any:
        return method(*args, **kwds)

    return wrapper
