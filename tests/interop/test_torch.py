"""What only PyTorch has."""

import numpy as np
import pytest
import torch
from torch._dynamo.testing import CompileCounterWithBackend
from torch._subclasses import FakeTensorMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from gpusimplex.torch import solve_batch
from tests.interop.frameworks import random_lps


def leaves(*shape, **how):
    return [torch.tensor(a, requires_grad=True) for a in random_lps(*shape, **how).values()]


def answers(c, A_ub, b_ub, A_eq, b_eq, lb, ub):
    return solve_batch(c, A_ub, b_ub, A_eq, b_eq, lb=lb, ub=ub, tol=1e-8)[1:3]


def loss(*arrays):
    fun, x = answers(*arrays)
    return fun.sum() + (x**2).sum()


def test_gradcheck():
    assert torch.autograd.gradcheck(answers, leaves(2, shared=["A_ub"]))


def test_the_operators_keep_their_promises_to_the_compiler():
    arrays = [a.detach() for a in leaves(3)]
    arguments = (*arrays, None, torch.float32, "['tol'], {}", torch.tensor([1e-8]))
    torch.library.opcheck(torch.ops.gpusimplex.solve, arguments)
    status, _, x, _, _, basis = torch.ops.gpusimplex.solve(*arguments)
    found = torch.library.opcheck(torch.ops.gpusimplex.adjoint, (*arrays[1:4:2], status, basis, x))
    assert set(found.values()) == {"SUCCESS"}


@pytest.mark.parametrize(("compiler", "mapped"), [("inductor", False), ("aot_eager", True)])
def test_backward_through_a_compiled_call(compiler, mapped):
    torch.compiler.reset()
    whole = (lambda *arrays: torch.vmap(loss)(*arrays).sum()) if mapped else loss
    compiled = torch.compile(whole, fullgraph=True, backend=compiler)
    for size in (3, 5, 8) if mapped else (3,):
        arrays = leaves(size)
        found, wanted = (torch.autograd.grad(f(*arrays), arrays) for f in (compiled, loss))
        torch.testing.assert_close(found, wanted)


@pytest.mark.parametrize("mapped", [False, True])
def test_no_tensor_holds_a_shared_matrix_for_each_member(mapped):
    sizes = []

    class Watch(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            sizes.extend(t.numel() for t in tree_leaves(result) if isinstance(t, torch.Tensor))
            return result

    arrays = leaves(100, shared=["A_ub", "A_eq"])
    whole = torch.vmap(loss, (0, None, 0, None, 0, 0, 0)) if mapped else loss
    with Watch():
        whole(*arrays).sum().backward()
    assert arrays[1].grad.any() and max(sizes) == 100 * (6 + 6)


def test_only_fun_and_x_ask_for_gradients():
    c, A, b, *_ = leaves(2)
    assert [f.requires_grad for f in solve_batch(c, A, b, ub=1)] == [0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_half_precision_sparse_and_strided_tensors(dtype):
    b = torch.tensor([[4, 9], [2, 9]], dtype=dtype, requires_grad=True)
    A = torch.tensor([[2, 4]], dtype=dtype).to_sparse()
    found = solve_batch(np.ones(2), A, b[:, :1], maximize=True)
    found.x.sum().backward()
    assert found.fun.dtype == dtype and found.fun.tolist() == [2, 1]
    assert b.grad.tolist() == [[0.5, 0], [0.5, 0]]


def test_a_tensor_that_changed_before_backward_is_noticed():
    c, A, b, *_ = leaves()
    A = A.detach()
    x = solve_batch(c, A, b, ub=1).x
    A += 1
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        x.sum().backward()


def test_autocast_leaves_the_gradients_as_they_are():
    arrays = [a.detach().float().requires_grad_() for a in leaves(5, shared=["A_ub"])]
    wanted = torch.autograd.grad(loss(*arrays), arrays)
    with torch.autocast("cpu", torch.bfloat16):
        found = torch.autograd.grad(loss(*arrays), arrays)
    torch.testing.assert_close(found, wanted, rtol=0, atol=0)


@pytest.mark.parametrize("shared", [[], ["A_ub", "lb"]])
def test_a_vectorised_jacobian(shared):
    jacobian, arrays = torch.autograd.functional.jacobian, tuple(leaves(2, shared=shared))
    torch.testing.assert_close(jacobian(answers, arrays, vectorize=True), jacobian(answers, arrays))


@pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
def test_a_compiled_call_takes_new_options_without_compiling_again():
    def status(b, limit, tol):
        rows = [[1, 1], [-1, -1]]
        return solve_batch([-1, -2], rows, b, ub=[None, 0.4], max_iter=limit, tol=tol).status

    torch.compiler.reset()
    counter = CompileCounterWithBackend("aot_eager")
    compiled = torch.compile(status, fullgraph=True, backend=counter)
    b, found = torch.tensor([0.5, -0.50001], dtype=torch.float64), set()
    for limit, tol in [(k, 10.0 ** -(k % 9 + 2)) for k in (*range(20, 32), 0)]:
        assert compiled(b, limit, tol) == status(b, limit, tol)
        found.add(compiled(b, limit, tol).item())
    assert found == {0, 1, 2} and counter.frame_count <= 3


def test_a_device_without_float64_gets_none():
    """With fake tensors, as there is no such device here."""
    made = set()

    class Watch(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            made.update((t.device.type, t.dtype) for t in tree_leaves(result) if torch.is_tensor(t))
            return result

    with FakeTensorMode(), Watch():
        found = solve_batch([1, 2], torch.empty(3, 2, device="mps"), 1.0, ub=np.ones(2), tol=1e-6)
    assert {field.device.type for field in found} == {"mps"}
    assert ("mps", torch.float32) in made and ("mps", torch.float64) not in made
