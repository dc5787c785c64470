"""The entries of an indexed component, in the order that its last axis has."""

from typing import Any


def is_component(value: Any, kind: type) -> bool:
    """Or one entry of one."""
    return getattr(value, "ctype", None) is kind


def keys(component: Any) -> list[Any]:
    index_set = component.index_set()
    return list(index_set if index_set.isfinite() else component.keys())


def entries(component: Any) -> list[Any]:
    """None where it has no entry, as for a constraint that was skipped."""
    if not component.is_indexed():
        return [component]
    return [component[key] if key in component else None for key in keys(component)]  # noqa: SIM401
