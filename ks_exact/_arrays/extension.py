"""A package's optional C loops. Array code gives the same answers without them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class Extension:
    """The functions of `package`'s ``loops.pyx``. It is false if that was not built."""

    def __init__(self, package: str) -> None:
        try:
            contents = vars(import_module(f"{package}.loops"))
        except ImportError:
            contents = {}
        self._is_built = bool(contents)
        vars(self).update(contents)

    def __bool__(self) -> bool:
        return self._is_built

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
