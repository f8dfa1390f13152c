"""The laws under JAX's and PyTorch's transformations, and on several devices."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ks_exact import (
    kolmogn_exact,
    ksone_bt,
    lilliefors_distribution,
    lilliefors_norm,
    smirnov2_exact,
)

D = np.array([0.021, 0.047, 0.1, 0.17, 0.33, 0.6])


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax", reason="jax is not installed")
    enabled = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", enabled)


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="torch is not installed")


@pytest.mark.parametrize("law", [kolmogn_exact, ksone_bt, lilliefors_norm])
def test_jax_gradients_are_the_density(law, jax):
    d = np.linspace(*law.ppf([1e-12, 1 - 1e-12], 100), 500)
    q = law.sf(d[100:], 100)

    def slopes(d, q):
        methods = (law(100).sf, d), (law(100).logsf, d), (law(100).isf, q)
        return [jax.vmap(jax.grad(method))(x) for method, x in methods]

    sf, logsf, isf = jax.jit(slopes)(d, q)
    assert_allclose(sf, -law.pdf(d, 100), rtol=1e-8)
    assert_allclose(logsf, -law.pdf(d, 100) / law.sf(d, 100), rtol=1e-8)
    assert_allclose(isf, -1 / law.pdf(d[100:], 100), rtol=1e-8)


def test_jax_in_32_bits(jax):
    jax.config.update("jax_enable_x64", False)
    slope = jax.grad(lambda d: kolmogn_exact.sf(d, 100))(0.1)
    assert_allclose(slope, np.float32(-10.23938586), rtol=2e-7, strict=True)
    d = np.float32([np.nan, -1, 0, 1e-6, 2e-6, 1])
    found = jax.jit(lambda d, scale: ksone_bt.logpdf(d, 10**12, 0, scale))(d, 2)
    assert_allclose(found, np.float32(ksone_bt.logpdf(d, 10**12, 0, 2)), strict=True)
    assert not jax.config.jax_enable_x64


def test_what_jax_cannot_trace_says_so(jax):
    with pytest.raises(TypeError, match="`n` must be one static number"):
        jax.jit(kolmogn_exact.sf)(0.1, 100)
    with pytest.raises(TypeError, match="`n` must be one static number"):
        jax.grad(lambda d: kolmogn_exact.sf(d, [10, 20]).sum())(0.1)
    with pytest.raises(TypeError, match="cannot be traced"):
        jax.jit(smirnov2_exact(5, 7).sf)(0.1)


SHARDED = """
import jax, numpy as np
from numpy.testing import assert_allclose
from ks_exact import kolmogn_exact, ks_2samp, smirnov2_exact
from ks_exact._arrays import round_trip
from ks_exact._arrays.namespace import constant

mesh = jax.sharding.Mesh(jax.devices(), "i")
sharding = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("i"))
d = np.float32([0.1, 0.2, 0.3, 0.45])
split = jax.device_put(d, sharding)
assert len(split.devices()) == 2
assert_allclose(smirnov2_exact(9, 7).sf(split), smirnov2_exact(9, 7).sf(d), 1e-6)
assert_allclose(ks_2samp(split, -split), ks_2samp(d, -d), 1e-6)
law = kolmogn_exact(9, scale=2)
found = [law.sf(split), jax.jit(law.sf)(split)]
round_trip.is_on_cpu = lambda array: False  # as on two GPUs
for p in [*found, law.sf(split)]:
    assert_allclose(p, law.sf(d), 1e-6)
    assert p.sharding == sharding
# A constant made beside an array that JAX may move must be free to move too.
assert (split + constant(1, jax.numpy.ones(4), jax.numpy, "float32")).shape == (4,)
"""


def test_jax_arrays_on_two_devices(jax):
    flags = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    environment = os.environ | flags | {"JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-c", SHARDED], env=environment, check=True)


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")  # from PyTorch's own imports
@pytest.mark.parametrize("dist", ["norm", "gumbel_r"])
def test_torch_compile(torch, dist):
    fitted = lilliefors_distribution(dist)

    def tails(d, n):
        return kolmogn_exact.sf(d, n), fitted.isf(d, n=n, scale=2)

    compiled = torch.compile(tails, fullgraph=True, backend="aot_eager")
    for n in (100, 30):
        d = torch.tensor(D, requires_grad=True)
        sf, isf = compiled(d, n)
        sf.sum().backward()
        assert_allclose([sf.detach(), isf.detach()], tails(D, n), rtol=1e-11)
        assert_allclose(d.grad, -kolmogn_exact.pdf(D, n), rtol=1e-8)


@pytest.mark.filterwarnings("ignore:.*torch.jit.script", "ignore:Dynamo detected")
def test_torch_compile_steps_out_for_what_needs_values(torch):
    def tails(d, n):
        return kolmogn_exact.sf(d, n) + smirnov2_exact.sf(d, 5, 7)

    found = torch.compile(tails, backend="eager")(torch.tensor(D), torch.arange(5, 11))
    assert_allclose(found, tails(D, np.arange(5, 11)))


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")
def test_torch_func(torch):
    slope = torch.func.vmap(torch.func.grad(ksone_bt(40).cdf))(torch.tensor(D))
    assert_allclose(slope, ksone_bt.pdf(D, 40), rtol=1e-8)


def test_a_cuda_tensor_mixes_with_cpu_scalars(torch):
    with torch._subclasses.FakeTensorMode():
        d = torch.empty((5, 2), device="cuda")
        p = kolmogn_exact.sf(d, torch.tensor(100), scale=torch.tensor(2.0))
    assert (p.device, p.shape, p.dtype) == (d.device, d.shape, d.dtype)


def test_bfloat16(backend):
    if not hasattr(backend.xp, "bfloat16"):
        pytest.skip(f"{backend.name} has no bfloat16")
    d = backend.xp.astype(backend.asarray([0.125, 0.25]), backend.xp.bfloat16)
    for law in kolmogn_exact(20), smirnov2_exact(4, 4):
        assert law.sf(d).dtype == d.dtype
        assert_allclose(backend.to_numpy(law.sf(d)), law.sf([0.125, 0.25]), rtol=2**-8)
