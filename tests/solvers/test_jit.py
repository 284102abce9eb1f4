"""The compiler's cache never gives stale code, and compiling neither loses Ctrl-C nor rests on private options."""

import re
import shutil
import signal

import numba
import pytest

from pipecap.solvers import jit, jit_cache


@pytest.mark.parametrize("name", ["jit.py", "choice.py", "layouts.py", "tolerances.py", "tree_kernel.py"])
def test_an_edit_to_any_source_leads_to_another_folder(tmp_path, name):
    sources = shutil.copytree(jit_cache.SOURCES, tmp_path / "solvers", ignore=shutil.ignore_patterns("__pycache__"))
    assert jit_cache.cache_folder().name.endswith(jit_cache.digest_of(sources))
    with (sources / name).open("a") as file:
        file.write("# edited\n")
    assert not jit_cache.cache_folder().name.endswith(jit_cache.digest_of(sources))


def test_the_digest_covers_all_that_the_kernels_import():
    sources = "".join(file.read_text("utf-8") for file in jit_cache.SOURCES.glob("*_kernel.py"))
    imported = set(re.findall(r"^from pipecap(?:\.solvers)?(?:\.| import )([\w.]+)", sources, re.MULTILINE))
    assert {f"{name}.py" for name in imported if not name.endswith("_kernel")} <= set(jit_cache.COMPILED_IN)
    assert "layouts" in imported


def twice(number: int) -> int:
    return 2 * number


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(jit_cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_an_interrupt_waits_until_the_kernel_is_stored(own_cache, monkeypatch):
    monkeypatch.setattr(jit, "announce", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        jit.compiled(twice)
    assert jit.compiled(twice)(21) == 42  # from the cache, or it would be interrupted again


def test_a_numba_without_the_private_options_still_compiles(own_cache, monkeypatch):
    njit = numba.njit

    def strict(signature, *, cache, error_model):
        return njit(signature, cache=cache, error_model=error_model)

    monkeypatch.setattr(numba, "njit", strict)
    assert jit.compiled(twice)(21) == 42
    assert list(own_cache.rglob("*.nbi"))


def test_the_users_own_kernels_keep_their_cache_folder(own_cache):
    usual = numba.config.CACHE_DIR
    jit.compiled(twice)
    assert usual == numba.config.CACHE_DIR
