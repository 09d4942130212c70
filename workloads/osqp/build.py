#!/usr/bin/env python3
"""Build the real OSQP for one Snitch core, from a QP that `snitchsim qp PROBLEM --export FILE` wrote.

Needs `pip install osqp` and what ../libc/cc needs. The settings are the defaults of `snitchsim gen`.
"""

import argparse
import importlib
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def generate(problem: dict[str, Any], folder: Path, iterations: int, single_precision: bool) -> None:
    """Let OSQP scale and factor the problem, and write its solver as C."""
    numpy, sparse, osqp = (importlib.import_module(name) for name in ("numpy", "scipy.sparse", "osqp"))

    def matrix(key: str) -> Any:
        entries = problem[key]
        return sparse.csc_matrix((entries["data"], (entries["row"], entries["col"])), shape=entries["shape"])

    def vector(key: str, missing: float) -> Any:
        return numpy.array([missing if value is None else value for value in problem[key]], dtype=float)

    solver = osqp.OSQP()
    solver.setup(
        matrix("P"),
        vector("q", math.nan),
        matrix("A"),
        vector("l", -math.inf),
        vector("u", math.inf),
        rho=0.1,
        sigma=1e-6,
        alpha=1.5,
        scaling=10,
        max_iter=iterations,
        check_termination=0,
        adaptive_rho=0,
        verbose=False,
    )
    solver.codegen(str(folder), extension_name=None, use_float=single_precision)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path, help="the QP, as JSON")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the ELF to write")
    parser.add_argument("--cluster", choices=["controlpulp", "snitch"], default="controlpulp", help="FP32 or FP64")
    parser.add_argument("--iterations", type=int, default=15)
    args = parser.parse_args()

    single_precision = args.cluster == "controlpulp"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "osqp"
        try:
            problem = json.loads(args.problem.read_bytes())
            generate(problem, folder, args.iterations, single_precision)
        except ImportError as error:
            parser.error(f"{error}; run `pip install osqp`")
        except (OSError, ValueError, KeyError, TypeError) as error:
            parser.error(f"{args.problem} is not a QP from `snitchsim qp --export`: {error}")
        includes = [f"-I{folder / name}" for name in (".", "inc/public", "inc/private")]
        sources = [HERE / "main.c", folder / "workspace.c", *sorted(folder.glob("src/*.c"))]
        # OSQP's constants are doubles, which a 32-bit cluster would compute with in software.
        options = ["-O3", "-fsingle-precision-constant"] if single_precision else ["-O3"]
        command = [HERE.parent / "libc" / "cc", *options, *includes, *sources, "-o", args.output]
        return subprocess.call([str(part) for part in command], env={**os.environ, "CLUSTER": args.cluster})


if __name__ == "__main__":
    sys.exit(main())
