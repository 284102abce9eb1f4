import os
import site
import subprocess
import sys
import venv

import pytest

GOOD = """
import pipecap

@pipecap.metric(better="higher")
def top(outcome):
    '''The highest utility.'''
    return outcome.utilities.max()
"""
RUN = "run aca --network paper-example --format json"


def install(folder, package, source):
    """What pip would leave in site-packages."""
    (folder / f"{package}.py").write_text(source)
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[pipecap]\nplugin = {package}\n")


@pytest.mark.parametrize("line", [f"{RUN} --metric top --plugin good.py", f"--plugin good.py {RUN} --metric top"])
def test_a_single_file_needs_no_packaging(cli, tmp_path, line):
    (tmp_path / "good.py").write_text(GOOD)
    assert cli(line).json["metrics"] == {"top": 1325}
    assert cli(f"{RUN} --metric top").status == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit(4)", "SystemExit: 4"),
        ("def broken(:", "SyntaxError"),
        ("x = 1", "defines no plugin class"),
        ("@pipecap.hookimpl\ndef pipecap_regster(): return []", "Did you mean 'pipecap_register'?"),
        ("def pipecap_register(): return []", "needs the decorator"),
        ("@pipecap.hookimpl\ndef pipecap_register(extra): return []", "extra"),
        ("@pipecap.hookimpl\ndef pipecap_register(): return [dict]", "is not a subclass"),
        ("@pipecap.hookimpl\ndef pipecap_register(): return 3", "not iterable"),
        ("@pipecap.hookimpl\ndef pipecap_commands(): return [3]", "not a function"),
        ("class M(pipecap.Mechanism):\n name = 'm'", "lacks the method 'allocate'"),
        (
            "class M(pipecap.Mechanism):\n name = 'm'\n properties = ['eficient']\n allocate = 1",
            "Did you mean 'efficient'?",
        ),
        ("@pipecap.metric(better='more')\ndef m(outcome): return 1", "better must be"),
    ],
)
def test_a_broken_plugin_costs_one_warning(cli, tmp_path, source, cause):
    (tmp_path / "bad.py").write_text("import pipecap\n" + source)
    ran = cli(f"{RUN} --plugin bad.py")
    assert (ran.status, ran.json["metrics"]["utility"], ran.err.count("Warning")) == (0, 2365, 1)
    assert cause in ran.err
    assert cause in cli("plugins --plugin bad.py --format json").json["broken"][0]["cause"]


def test_a_broken_package_does_not_hide_the_next_one(process, tmp_path):
    install(tmp_path, "a_broken", "raise SystemExit")
    install(tmp_path, "b_good", GOOD)
    ran = process("compare aca cca -n 4 -j 2 --metric top", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    place = f"({tmp_path / 'a_broken.py'}, line 1)"
    assert (ran.status, ran.err) == (0, f"Warning: skipped the plugin a_broken 1.0: SystemExit {place}\n")


def test_two_claims_to_one_name_both_lose(cli, tmp_path):
    for name in ("one.py", "two.py"):
        (tmp_path / name).write_text(GOOD)
    ran = cli(f"{RUN} --metric top --plugin one.py --plugin two.py")
    assert ran.status == 2
    assert "Error: the metric name 'top' is claimed by one.py and two.py" in ran.err
    assert cli(f"{RUN} --plugin one.py --plugin two.py").status == 0


@pytest.mark.parametrize(
    ("base", "method", "line"),
    [
        ("Mechanism", "allocate", "run mine"),
        ("Bidder", "valuation", "run cca --bidder mine"),
        ("Network", "scenario", "run aca --network mine"),
        ("Metric", "measure", "run aca --metric mine"),
    ],
)
def test_an_error_inside_a_plugin_names_it(cli, tmp_path, base, method, line):
    (tmp_path / "mine.py").write_text(
        f"import pipecap\nclass M(pipecap.{base}):\n name = 'mine'\n def {method}(self, it): 1 / 0"
    )
    quiet, debugged = cli(line, "--plugin", "mine.py"), cli(line, "--plugin", "mine.py", "--debug")
    assert (quiet.status, debugged.status) == (1, 1)
    assert quiet.err.startswith(f"Error: {base.lower()} 'mine'")
    assert ("Traceback" in quiet.err, 'mine.py", line 4' in debugged.err) == (False, True)


def test_a_plugin_can_add_a_command_but_not_replace_one(cli, tmp_path):
    (tmp_path / "more.py").write_text(
        "import pipecap\ndef say_hello(name: str): print('hello', name)\ndef run(): pass\ndef odd(x: int | str): pass\n"
        "@pipecap.hookimpl\ndef pipecap_commands(): return [say_hello, run, odd]"
    )
    ran = cli("say-hello you --plugin more.py")
    assert ran.out == "hello you\n"
    assert "'run' is claimed by pipecap and more.py" in ran.err
    assert "'odd' is unusable" in ran.err


def test_a_plugins_page_comes_from_its_class(cli):
    page = " ".join(cli("plugins cca").out.split())
    assert all(
        part in page for part in ("from pipecap", "convex combination", "routes scenario", "individually-rational")
    )


@pytest.mark.parametrize("kind", ["mechanism", "bidder", "metric", "network"])
def test_a_new_package_works_unedited_and_is_never_overwritten(cli, tmp_path, kind):
    created = cli(f"new {kind} my-idea --dir here")
    module = tmp_path / "here" / "pipecap_my_idea.py"
    assert cli("check my-idea --plugin", module).status == 0
    assert cli(created.err.splitlines()[-1].strip().removeprefix("pipecap"), "-n", 3, "--plugin", module).status == 0
    module.write_text("my work")
    (tmp_path / "here" / "pyproject.toml").unlink()
    assert cli(f"new {kind} my-idea --dir here").status == 2
    assert (module.read_text(), (tmp_path / "here" / "pyproject.toml").exists()) == ("my work", False)


@pytest.mark.parametrize("line", ["new mechanism cca", "new mechanism ../x", "new mechanisms x", "new metric plugins"])
def test_new_refuses_a_name_or_kind_that_cannot_work(cli, tmp_path, line):
    assert cli(line).status == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_new_package_installs_and_is_found_through_its_entry_point(cli, tmp_path):
    cli("new mechanism my-idea")
    venv.create(tmp_path / "env")
    python = str(tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python")

    def run(*words):
        return subprocess.run([python, *words], cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    # The new environment borrows this one's packages, so that the test needs no network.
    packages = run("-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    with open(os.path.join(packages, "borrowed.pth"), "w") as stream:
        stream.write(f"import site; site.addsitedir({site.getsitepackages()[-1]!r})")
    run("-m", "pip", "--isolated", "install", "--no-index", "--no-deps", "--no-build-isolation", "./pipecap-my-idea")
    assert "my-idea" in run("-m", "pipecap", "compare", "my-idea", "cca", "-n", "4")
    assert "1 passed" in run("-m", "pytest", "--disable-plugin-autoload", "pipecap-my-idea")
    assert subprocess.run([sys.executable, "-m", "pipecap", "plugins", "my-idea"], capture_output=True).returncode == 2
