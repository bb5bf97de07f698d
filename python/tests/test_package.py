import json
import runpy
import subprocess
import sys
from pathlib import Path

import maturin

import sojourn as sj

ROOT = Path(__file__).resolve().parents[2]
NATIVE = Path(sj._core.__file__)


def test_katex_takes_what_a_notebook_is_given():
    values = [
        sj.evaluate("PDF(Queue(Exp(lambda), Exp(mu), 2))*Heaviside(t - 1) + sqrt(σ1 + α)*log(x_1)*Pi"),
        sj.CovMatrix(sj.Exp(1.0), sj.Exp(2), 12),
        sj.Matrix([["σ ≤ 1 <_{ Α ″ \\ 5% $", 1e-30], [sj.evaluate("ρ^2"), float("inf")]]),
    ]
    formulas = [value._repr_latex_()[1:-1] for value in values]
    # `make test-python` installs it beside the Python packages.
    katex = json.dumps(str(Path(sys.prefix) / "node_modules/katex"))
    script = f"for (const own of {json.dumps(formulas)}) require({katex}).renderToString(own, {{strict: true}})"
    run = subprocess.run(["node", "-e", script], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr[-2000:]
    assert all("\\sigma" in formula for formula in formulas[::2])


def test_the_native_module_carries_time_zones_and_needs_no_new_glibc():
    code = NATIVE.read_bytes()
    assert [text in code for text in (b"America/Argentina/Ushuaia", b"GLIBC_2.35")] == [True, False]


def test_pip_builds_a_wheel_with_the_licence_texts(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(maturin, "build_wheel", lambda folder: " ".join(map(str, Path(folder).rglob("*"))))
    build = runpy.run_path("scripts/backend.py")["build_wheel"]
    build.__globals__["LICENCES"] = str(tmp_path)
    gathered = build(tmp_path)
    assert "LICENSE-LGPL" in gathered and "dejavu-fonts-ttf" in gathered


def test_the_stub_gives_types_that_mypy_holds_a_program_to(tmp_path):
    (tmp_path / "program.py").write_text(
        "from sojourn import *\n"
        "Queue(Exp(1), Exp(2), 3).median()\n"
        "total: float = Mean(Exp(1)) + 1\n"
        "MomentTable(Exp(1), Exp(2), 3).to_pandas(exact=False)\n"
        "wrong: str = CovMatrix(Exp(1), Exp(2), 3)\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-error-summary", "program.py"]
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-numpy.*,pandas.*,sympy.*]\nfollow_imports = skip\nfollow_imports_for_stubs = true\n"
    )
    errors = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout.splitlines()
    assert len(errors) == 1 and errors[0].startswith("program.py:5: error") and "Matrix" in errors[0]
