"""`solve_batch` on PyTorch tensors, with gradients."""

from ast import literal_eval
from contextlib import nullcontext
from functools import partial, reduce
from typing import Any

import numpy as np

from . import solve
from .analysis import gradients
from .core.arrays import as_real
from .interop import tensors
from .interop.extras import needs_extra
from .interop.tensors import NAMES, Solution

with needs_extra("torch"):
    import torch
    from torch import Tensor

__all__ = ["Solution", "solve_batch"]


def solve_batch(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    *,
    lb: Any = None,
    ub: Any = None,
    maximize: bool = False,
    warm_start: Any = None,
    **options: Any,
) -> Solution:
    """As `gpusimplex.solve_batch`, with `fun` and `x` differentiable by every array.

    The fields are tensors on the inputs' device and in their dtype. A member that is not optimal
    has its status, and gives zero gradient. `warm_start` is an earlier `Solution`, or a basis.
    """
    given = c, A_ub, b_ub, A_eq, b_eq, lb, ub
    own = [value for value in given if isinstance(value, Tensor)]
    device = ([t.device for t in own if t.device.type != "cpu"] or [torch.device("cpu")])[0]
    dtypes = [t.dtype for t in own if t.is_floating_point()] or [torch.get_default_dtype()]
    # The solver cannot read other devices, and Apple's has no float64 for the constants.
    home = device if device.type in ("cuda", "meta") else torch.device("cpu")
    plain = tensors.plain_options(maximize, options)
    arrays, basis = tensors.aligned(torch, given, warm_start, partial(_as_tensor, home))
    dtype = reduce(torch.promote_types, dtypes)
    fields = _differentiably(*arrays, basis, dtype, bool(maximize), *_packed(plain))
    return Solution(*[field.to(device) for field in fields])


def _as_tensor(device: Any, value: Any, name: str) -> Tensor:
    if isinstance(value, (int, float)):
        return torch.full((), value, dtype=torch.float64, device=device)
    if not isinstance(value, Tensor):
        read = _filled if torch.compiler.is_compiling() else as_real
        value = torch.as_tensor(np.array(read(value, name, tensors.NO_BOUND.get(name))))
    if value.is_complex():
        raise TypeError(f"{name} must hold real numbers, but holds complex data")
    if value.layout != torch.strided:
        value = value.to_dense()
    return value.to(device)


def _filled(value: Any, name: str, none: float | None) -> Any:
    """What `as_real` does for None in a list, in a way that the compiler can trace."""
    if isinstance(value, (list, tuple)):
        return [_filled(item, name, none) for item in value]
    if value is None and none is None:
        raise TypeError(f"{name} must hold real numbers, but holds None")
    return none if value is None else value


def _packed(options: dict[str, Any]) -> tuple[str, Tensor]:
    """The numbers go in a tensor, so that a compiled call can take new ones without recompiling."""
    names = [
        k for k, v in options.items() if isinstance(v, (int, float)) and not isinstance(v, bool)
    ]
    zero = torch.zeros(1, dtype=torch.float64, device="cpu")
    numbers = torch.cat([zero[:0], *[zero + options[name] for name in names]])
    return f"{names}, { {k: v for k, v in options.items() if k not in names} }", numbers


def _unpacked(text: str, numbers: Tensor) -> dict[str, Any]:
    names, others = literal_eval(text)
    return others | dict(zip(names, numbers.ravel().tolist(), strict=True))


# Operators are opaque to torch.compile, and reach the data under any transform.
@torch.library.custom_op(
    "gpusimplex::solve",
    mutates_args=(),
    schema=f"({', '.join(f'Tensor {name}' for name in NAMES)}, Tensor? basis, ScalarType dtype, "
    f"str options, Tensor numbers) -> ({', '.join(['Tensor'] * len(Solution._fields))})",
)
def _solve(*arguments: Any) -> tuple[Tensor, ...]:
    *arrays, basis, dtype, options, numbers = arguments
    # The solver reads a CUDA tensor through DLPack, and answers on its device.
    data = tensors.keywords([array.detach() for array in arrays], basis)
    result = solve.solve_batch(**data, **_unpacked(options, numbers))
    fields = [getattr(result, name) for name in Solution._fields]
    fields = [torch.from_dlpack(np.array(f) if np.isscalar(f) else f) for f in fields]
    return tuple(
        f.to(arrays[0].device, dtype if f.is_floating_point() else f.dtype) for f in fields
    )


@_solve.register_fake
def _solve_shapes(*arguments: Any) -> tuple[Tensor, ...]:
    *arrays, _, dtype, _, _ = arguments
    fields = tensors.layout(arrays, dtype, torch.int8)
    return tuple(arrays[0].new_empty(shape, dtype=kind) for shape, kind in fields)


@torch.library.custom_op("gpusimplex::adjoint", mutates_args=())
def _adjoint(A_ub: Tensor, A_eq: Tensor, status: Tensor, basis: Tensor, by_x: Tensor) -> Tensor:
    on_host = [as_real(t.detach().cpu(), "A") for t in (A_ub, A_eq, status, basis, by_x.double())]
    return torch.from_numpy(gradients.adjoint(*on_host)).to(by_x)


@_adjoint.register_fake
def _adjoint_shape(
    A_ub: Tensor, A_eq: Tensor, status: Tensor, basis: Tensor, by_x: Tensor
) -> Tensor:
    shape = torch.broadcast_shapes(status.shape, by_x.shape[:-1])
    return by_x.new_empty((*shape, basis.shape[-1]))


def _as_one_batch(call: Any, info: Any, axes: Any, *arguments: Any) -> tuple[Any, int]:
    """The rule for `vmap`: the mapped axis becomes the first batch axis."""

    def in_front(value: Any, axis: int | None) -> Any:
        if not isinstance(value, Tensor):
            return value
        return value[None] if axis is None else value.movedim(axis, 0)

    return call(*map(in_front, arguments, axes)), 0


_adjoint.register_vmap(partial(_as_one_batch, _adjoint))


@torch.compiler.allow_in_graph  # its front end would drop the rule for vmap
def _differentiably(*arguments: Any) -> tuple[Tensor, ...]:
    return _Solve.apply(*arguments)


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(*arguments: Any) -> tuple[Tensor, ...]:
        *data, dtype, _, options, numbers = arguments
        return _solve(*data, dtype, options, numbers)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        status, _, _, row_duals, reduced_costs, basis = output
        ctx.mark_non_differentiable(status, row_duals, reduced_costs, basis)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[: len(NAMES)], *output)
        ctx.maximize = inputs[-3]

    @staticmethod
    def backward(ctx: Any, _: Any, by_fun: Any, by_x: Any, *unused: Any) -> tuple[Any, ...]:
        saved = ctx.saved_tensors
        arrays, solution = saved[: len(NAMES)], Solution(*saved[len(NAMES) :])
        _, A_ub, _, A_eq, _, lb, ub = arrays
        by_fun = torch.zeros_like(solution.fun) if by_fun is None else by_fun
        with torch.no_grad(), _full_precision(solution.x.device):
            through_x = None
            if by_x is not None and any(ctx.needs_input_grad[1:]):  # x does not move with c
                through_x = _adjoint(A_ub, A_eq, solution.status, solution.basis, by_x)
            vertex = gradients.vertex_of(torch, solution, lb, ub, ctx.maximize)
            weights = gradients.weights(torch, vertex, by_fun, through_x)
            found = [
                gradients.by_array(torch, vertex, name, array.shape, *weights).to(array.dtype)
                if ctx.needs_input_grad[k]
                else None
                for k, (name, array) in enumerate(zip(NAMES, arrays, strict=True))
            ]
        if torch.is_grad_enabled():
            found = [g if g is None else _Final.apply(g, solution.fun, by_fun, by_x) for g in found]
        return (*found, None, None, None, None, None)

    @staticmethod
    def vmap(info: Any, axes: Any, *arguments: Any) -> tuple[Any, int]:
        return _as_one_batch(_Solve.apply, info, axes, *arguments)


def _full_precision(device: Any) -> Any:
    """Autocast would round the product that gives the gradient of a matrix."""
    return nullcontext() if device.type == "meta" else torch.autocast(device.type, enabled=False)


class _Final(torch.autograd.Function):
    """Ties a gradient to what it depends on, so that a second derivative raises and is not 0."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Tensor, fun: Tensor, by_fun: Tensor, by_x: Any) -> Tensor:
        return gradient.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Nothing is kept."""

    @staticmethod
    def backward(ctx: Any, _: Tensor) -> None:
        raise NotImplementedError(tensors.FIRST_ORDER_ONLY)
