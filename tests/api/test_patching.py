"""`patch_scipy`, `unpatch_scipy` and ``python -m ks_exact``."""

import importlib.util
import os
import subprocess
import sys
import types
from pathlib import Path

import pytest
from scipy import stats

import ks_exact

NAMES = ("kstest", "ks_1samp", "ks_2samp")
THEIRS = [getattr(stats, name) for name in NAMES]
OURS = [getattr(ks_exact, name) for name in NAMES]
CLIENT = """
import numpy
from scipy.stats import kstest, ks_1samp, ks_2samp as compare
unhashable = numpy.zeros(3)
def bound():
    return [kstest, ks_1samp, compare]
"""


def in_scipy():
    return [getattr(stats, name) for name in NAMES]


@pytest.fixture(autouse=True)
def unpatched_afterwards():
    yield
    ks_exact.unpatch_scipy()


@pytest.fixture
def load(monkeypatch):
    def load(source):
        module = types.ModuleType("client")
        monkeypatch.setitem(sys.modules, "client", module)
        exec(source, vars(module))
        return module

    return load


def test_a_bare_call_patches_until_unpatch(load):
    client = load(CLIENT)
    ks_exact.patch_scipy()
    ks_exact.patch_scipy()
    assert in_scipy() == client.bound() == OURS
    for _ in range(2):
        ks_exact.unpatch_scipy()
        assert in_scipy() == client.bound() == THEIRS


def test_a_block_restores_the_earlier_state(load):
    client = load(CLIENT)
    with pytest.raises(KeyError), ks_exact.patch_scipy():
        assert in_scipy() == client.bound() == OURS
        raise KeyError
    assert in_scipy() == client.bound() == THEIRS
    ks_exact.patch_scipy()
    with ks_exact.patch_scipy():
        pass
    assert in_scipy() == client.bound() == OURS


def test_blocks_may_end_in_any_order():
    first, second = ks_exact.patch_scipy(), ks_exact.patch_scipy()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert in_scipy() == OURS
    assert in_scipy() == THEIRS


def test_a_decorator_patches_only_during_calls():
    @ks_exact.patch_scipy()
    def nested(depth):
        return [*(nested(depth - 1) if depth else []), in_scipy()]

    for _ in range(2):
        assert in_scipy() == THEIRS
        assert nested(1) == [OURS, OURS]
    assert nested.__name__ == "nested"


def test_only_what_was_rebound_is_restored(load):
    client = load(CLIENT + "from ks_exact import kstest as chosen")
    with ks_exact.patch_scipy():
        client.compare = len
        late = load(CLIENT)
    assert client.bound() == [*THEIRS[:2], len]
    assert client.chosen is ks_exact.kstest
    assert late.bound() == OURS


def test_a_stored_function_stays_wholly_scipys():
    with ks_exact.patch_scipy():
        assert not hasattr(THEIRS[0]([1, 2], [3, 4]), "method")


def test_odd_entries_of_sys_modules_are_left_alone(monkeypatch, tmp_path):
    (tmp_path / "lazy.py").write_text("raise RuntimeError('loaded')")
    spec = importlib.util.spec_from_file_location("lazy", tmp_path / "lazy.py")
    lazy = importlib.util.module_from_spec(spec)
    importlib.util.LazyLoader(spec.loader).exec_module(lazy)
    monkeypatch.setitem(sys.modules, "lazy", lazy)
    monkeypatch.setitem(sys.modules, "blocked", None)
    with ks_exact.patch_scipy():
        assert in_scipy() == OURS


def run(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": str(Path(ks_exact.__file__).parents[1])}
    command = [sys.executable, "-m", "ks_exact", *arguments]
    return subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    "folder, target", [(".", ["app/script.py"]), ("app", ["-m", "script"])]
)
def test_a_program_runs_patched(tmp_path, folder, target):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "sibling.py").write_text("from scipy.stats import ks_2samp")
    (tmp_path / "app" / "script.py").write_text(
        "import sys, sibling\n"
        "print(__name__, sibling.ks_2samp([1], [2]).method, *sys.argv[1:])\n"
        "sys.exit(3)"
    )
    done = run(*target, "--help", "-m", cwd=tmp_path / folder)
    assert (done.stdout, done.returncode) == ("__main__ exact --help -m\n", 3)


@pytest.mark.parametrize(
    "arguments, message", [([], "usage:"), (["absent.py"], "no file named 'absent.py'")]
)
def test_a_bad_command_says_why(tmp_path, arguments, message):
    done = run(*arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert message in done.stderr
