"""Makes pickles refer to a class by its public name, so that they still open after its module has moved."""

import pkgutil
from collections.abc import Callable
from typing import Any


class _PublicName:
    """Stands in for a callable of the package, and unpickles as that callable."""

    def __init__(self, name: str) -> None:
        self._name = f"multilattice:{name}"

    def __call__(self, *arguments: Any) -> Any:
        return pkgutil.resolve_name(self._name)(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._name,)


def maker(instance: object, method: str | None = None) -> Callable[..., Any]:
    """For `__reduce__`: the class of an exported type's instance, or one of its class methods."""
    kind = type(instance)
    if not kind.__module__.startswith("multilattice."):
        return kind if method is None else getattr(kind, method)
    return _PublicName(kind.__name__ if method is None else f"{kind.__name__}.{method}")
