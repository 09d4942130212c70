"""Writes a QP as the JSON that snitchsim reads. As a script: python write_qp.py FILE.json"""

import json
import sys
from typing import Any

import numpy as np
from scipy import sparse


def write_qp(path: str, P: Any, q: Any, A: Any, lower: Any, upper: Any) -> None:
    def matrix(values: Any) -> dict[str, Any]:
        m = sparse.coo_array(values)
        return {"shape": m.shape, "row": m.row.tolist(), "col": m.col.tolist(), "data": m.data.tolist()}

    vectors = {name: np.ravel(vector).tolist() for name, vector in [("q", q), ("l", lower), ("u", upper)]}
    with open(path, "w") as file:
        json.dump({"version": 1, "P": matrix(P), "A": matrix(A), **vectors}, file)


if __name__ == "__main__":
    write_qp(sys.argv[1], [[4, 1], [1, 2]], [1, 1], [[1, 1], [1, 0], [0, 1]], [1, 0, -np.inf], [1, 0.7, 0.7])
