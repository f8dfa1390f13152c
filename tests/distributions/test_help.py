"""What `help` shows of the public objects."""

import doctest
import inspect
import pydoc
import re

import pytest
from scipy import stats

import ks_exact

PUBLIC = {name: getattr(ks_exact, name) for name in ks_exact.__all__}
LAWS = {k: law for k, law in PUBLIC.items() if isinstance(law, stats.rv_continuous)}
FROZEN = {f"{name}(5)": law(*[5] * law.numargs) for name, law in LAWS.items()}


def methods(law):
    """Yield the public methods but SciPy's `fit`, and a discrete law's refusals."""
    skipped = {"fit", *(["pdf", "logpdf"] if hasattr(law, "pmf") else [])}
    for name in set(dir(law)) - skipped:
        if name[0] != "_" and inspect.ismethod(method := getattr(law, name)):
            yield name, method


def sections(documented):
    return set(re.findall(r"^(\w[\w ]*)\n---", inspect.getdoc(documented), re.M))


@pytest.mark.parametrize("name", LAWS)
def test_a_distribution_describes_its_parameters(name):
    assert sections(LAWS[name]) >= {"Parameters", "Returns", "Examples"}
    for shape in LAWS[name].shapes.split(", "):
        assert f"\n{shape} : " in LAWS[name].__doc__


@pytest.mark.parametrize("name", LAWS | FROZEN)
def test_every_method_is_documented(name):
    found = dict(methods((LAWS | FROZEN)[name]))
    assert len(found) > 15
    for label, method in found.items():
        parameters = set(inspect.signature(method).parameters)
        if name in FROZEN and not parameters:
            assert sections(method) == {"Returns", "Examples"}, label
        else:
            assert sections(method) == {"Parameters", "Returns", "Examples"}, label
        described = re.findall(r"^\**([\w, ]+?)(?: : |$)", method.__doc__, re.M)
        assert parameters - {"kwds", "kwargs"} <= set(
            ", ".join(described).split(", ")
        ), label


def test_the_methods_examples_run_as_shown():
    texts = {m.__doc__ for law in (LAWS | FROZEN).values() for _, m in methods(law)}
    runner = doctest.DocTestRunner(verbose=False)
    for text in texts:
        runner.run(doctest.DocTestParser().get_doctest(text, {}, "", None, 0))
    assert runner.tries > 100
    assert runner.failures == 0


def test_scipys_docstrings_are_left_alone():
    assert "ks_exact" not in pydoc.render_doc(type(stats.norm()))
    assert "ks_exact" not in pydoc.render_doc(stats.rv_continuous)


@pytest.mark.parametrize("name", PUBLIC | FROZEN)
def test_nothing_private_is_shown(name):
    public = (PUBLIC | FROZEN)[name]
    shown = [repr(public), pydoc.plaintext.document(public)]
    if name in LAWS | FROZEN:
        shown.append(pydoc.plaintext.document(type(public)))
    assert not re.findall(r"\b_[A-Z][a-z]\w*|numpy\._\w+", "\n".join(shown))
