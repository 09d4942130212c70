"""Compares `snitchsim qp` with the package osqp. Usage: follows_osqp.py SNITCHSIM"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import osqp
from scipy import sparse

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[3] / "docs" / "examples"))
from write_qp import write_qp

SNITCHSIM = sys.argv[1]
PAPER = {"rho": 0.1, "sigma": 1e-6, "alpha": 1.5, "scaling": 10}


def snitchsim(*arguments):
    return subprocess.run([SNITCHSIM, "qp", *map(str, arguments)], check=False, capture_output=True, text=True)


def ours(path, settings, *arguments):
    options = [f"--{key}={value}" for key, value in settings.items()]
    return json.loads(snitchsim(path, "--json", "-", *options, *arguments).stdout)["runs"][0]


def theirs(problem, **settings):
    solver = osqp.OSQP()
    solver.setup(*problem, adaptive_rho=False, polishing=False, verbose=False, **settings)
    return solver.solve(raise_error=False)


def exported(name, path):
    assert snitchsim(name, "--export", path).returncode == 0
    file = json.loads(path.read_text())
    P, A = (sparse.csc_matrix((m["data"], (m["row"], m["col"])), m["shape"]) for m in (file["P"], file["A"]))
    lower = np.array([-np.inf if value is None else value for value in file["l"]])
    return P, np.array(file["q"]), A, lower, np.array(file["u"])


def random_problem(seed):
    """Feasible and bounded, with a singular P, uneven units, and equal, one-sided, two-sided and free rows."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 30), rng.integers(1, 40)
    units = 10 ** rng.uniform(-1, 1, n)
    root = rng.normal(size=(n // 2 + 1, n)) * (rng.random((n // 2 + 1, n)) < 0.4) * units
    A = np.vstack([rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3) * units, np.eye(n)])
    centre, kind = A @ rng.normal(size=n), np.r_[rng.integers(0, 5, m), np.ones(n)]
    lower = np.where(np.isin(kind, (2, 4)), -np.inf, centre - rng.random(m + n) * (kind > 0))
    upper = np.where(np.isin(kind, (3, 4)), np.inf, centre + rng.random(m + n) * (kind > 0))
    return sparse.csc_matrix(root.T @ root), rng.normal(size=n), sparse.csc_matrix(A), lower, upper


def worst_difference(path, problem, settings):
    """Compares the residuals after each of 64 iterations, and x and y after some."""
    worst, history = 0.0, path.with_suffix(".csv")
    ours(path, settings, "--iterations", 64, "--history", history)
    residuals = np.loadtxt(history, delimiter=",", skiprows=1, usecols=(2, 3))
    for count in range(1, 65):
        b = theirs(problem, max_iter=count, check_termination=0, eps_prim_inf=1e-15, eps_dual_inf=1e-15, **settings)
        pairs = list(zip(residuals[count - 1], (b.info.prim_res, b.info.dual_res)))
        if count in (1, 2, 15, 64):
            a = ours(path, settings, "--iterations", count)
            pairs += [(a["x"], b.x), (a["y"], b.y)]
        for mine, reference in pairs:
            difference = np.max(np.abs(mine - np.array(reference))) / max(1.0, np.max(np.abs(reference)))
            assert difference < 1e-8, (path, settings, count, difference)
            worst = max(worst, difference)
    return worst


def stops_together(path, problem):
    for every, gap in [(1, False), (25, False), (1, True)]:
        a = ours(path, PAPER, "--tolerance", 1e-3, "--check-every", every, *["--check-gap"] * gap)
        b = theirs(problem, eps_abs=1e-3, eps_rel=1e-3, check_termination=every, check_dualgap=gap, **PAPER)
        assert (a["iterations"], a["status"] == "solved") == (b.info.iter, b.info.status == "solved"), path


def main(folder):
    worst = 0.0
    for name in ["P3x3_H2", "P4x2_H4", "P2x2_H2_unpruned", "P9x9_H2"]:
        path = folder / f"{name}.json"
        problem = exported(name, path)
        worst = max(worst, worst_difference(path, problem, PAPER))
        stops_together(path, problem)
    for seed in range(12):
        path, problem = folder / f"random{seed}.json", random_problem(seed)
        write_qp(str(path), *problem)
        settings = PAPER if seed % 2 else {"rho": 0.7, "sigma": 1e-4, "alpha": 1.1, "scaling": seed}
        worst = max(worst, worst_difference(path, problem, settings))
        stops_together(path, problem)
    print(f"worst difference {worst:.1e}")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
