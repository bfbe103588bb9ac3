"""Semidefinite problems in each format. Triangles differ in order and scaling, so the matrices are 3 by 3."""

import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.formats.registry import read_model, write_model
from socpcli.formats.solutions import Solution, read_solution, write_solution
from tests.support import SAMPLES, generators, is_verified, planted_optimum, records, socp

C = np.array([[4.0, 1, -2], [1, 3, 0.5], [-2, 0.5, 7]])
LEAST, VECTOR = np.linalg.eigh(C)[0][0], np.linalg.eigh(C)[1][:, 0]
PROJECTOR = np.outer(VECTOR, VECTOR)
UPPER = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]


def solved(tmp_path, text, name="p"):
    (path := tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
    return socpcli.solve(socpcli.read(path), polish=True)


def entries(layout, first=0):
    return "".join(layout.format(i + first, j + first, C[i, j]) + "\n" for i, j in UPPER)


def mathopt(region, cells, scale=1.0):
    """Maximise t with C - t I in the set."""
    terms = [
        {"output_index": k, "scalar_term": {"coefficient": -1, "variable": "t"}}
        for k, (i, j) in enumerate(cells, 1)
        if i == j
    ]
    constants = [C[i, j] * (1 if i == j else scale) for i, j in cells]
    return {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": "t"}],
        "objective": {"sense": "max", "function": {"type": "Variable", "name": "t"}},
        "constraints": [
            {"function": {"type": "VectorAffineFunction", "terms": terms, "constants": constants}, "set": region}
        ],
    }


TRIANGLE = {"type": "PositiveSemidefiniteConeTriangle", "side_dimension": 3}
SQUARE = {"type": "PositiveSemidefiniteConeSquare", "side_dimension": 3}
SDPA = '"The least eigenvalue\n1 = m\n1 = blocks\n(3) = sizes\n{-1.0}\n' + "".join(
    [*(f"0 1 {i + 1} {j + 1} {-C[i, j]}\n" for i, j in UPPER), *(f"1 1 {i} {i} -1\n" for i in (1, 2, 3))]
)
PSDCON = "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nPSDCON\n1\n3\nOBJACOORD\n1\n0 -1\nHCOORD\n3\n"
PSDCON += "".join(f"0 0 {i} {i} -1\n" for i in range(3)) + "DCOORD\n6\n" + entries("0 {} {} {}")
PSDVAR = "VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n3\nCON\n1 1\nL= 1\nOBJFCOORD\n6\n" + entries("0 {1} {0} {2}")
PSDVAR += "FCOORD\n3\n" + "".join(f"0 0 {i} {i} 1\n" for i in range(3)) + "BCOORD\n1\n0 -1\n"
CONSTRAINTS = {
    "SDPA": SDPA,
    "CBF": PSDCON,
    "triangle": mathopt(TRIANGLE, UPPER),
    "scaled": mathopt({"type": "Scaled", "set": TRIANGLE}, UPPER, 2**0.5),
    "square": mathopt(SQUARE, list(np.ndindex(3, 3))),
    "Clarabel": {
        "q": [-1],
        "A": {"m": 6, "n": 1, "colptr": [0, 3], "rowval": [0, 2, 5], "nzval": [1, 1, 1]},
        "b": [C[i, j] * (1 if i == j else 2**0.5) for i, j in UPPER],
        "cones": [{"PSDTriangleConeT": 3}],
    },
}
LOPSIDED = np.triu(C) + np.triu(C, 1)
VARIABLES = {
    "CBF": PSDVAR,
    "SeDuMi": {"A": [np.eye(3).ravel().tolist()], "b": [1], "c": LOPSIDED.ravel().tolist(), "K": {"s": 3}},
}


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_matrix_constraint_and_its_multiplier(tmp_path, name):
    result = solved(tmp_path, CONSTRAINTS[name])
    assert (result.x, result.y.size, result.X) == (pytest.approx([LEAST]), 0, None)
    assert result.Y[0] * -np.sign(result.objective) == pytest.approx(PROJECTOR, abs=1e-9)


@pytest.mark.parametrize("name", VARIABLES)
def test_a_matrix_variable(tmp_path, name):
    result = solved(tmp_path, VARIABLES[name])
    assert (result.y, result.x.size, result.Y) == (pytest.approx([LEAST]), 0, None)
    assert result.X[0] == pytest.approx(PROJECTOR, abs=1e-9)


def test_mathopt_s_square_must_be_symmetric(tmp_path):
    document = mathopt(SQUARE, list(np.ndindex(3, 3)))
    function = document["constraints"][0]["function"]
    function["terms"].append({"output_index": 2, "scalar_term": {"coefficient": 1, "variable": "t"}})
    assert solved(tmp_path, document).objective == pytest.approx(0, abs=1e-9)


def test_sedumi_s_blocks_of_side_one_stay_in_x_unless_there_are_larger_ones(tmp_path):
    assert solved(tmp_path, {"A": [[1, 1]], "b": [1], "c": [1, 2], "K": {"s": [1, 1]}}).x == pytest.approx([1, 0])
    result = solved(tmp_path, {"A": [[1, 0, 0, 1, 1]], "b": [1], "c": [2, 0, 0, 2, 1], "K": {"s": [2, 1]}})
    assert [matrix.shape for matrix in result.X] == [(2, 2), (1, 1)] and result.X[1] == pytest.approx(1)


def test_sdpa_s_diagonal_blocks_are_rows_and_its_comments_hold_integers(tmp_path):
    text = SDPA.replace("1 = blocks\n(3)", "2\n3 -2") + "* Bounds\n1 2 2 2 1\n0 2 1 1 -9\n"
    result = solved(tmp_path, text)
    assert (result.objective, result.y.size, len(result.Y)) == (pytest.approx(-LEAST), 2, 1)
    assert solved(tmp_path, text + "*INTEGER\n*1\n").objective == -np.floor(LEAST)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SDPA + "2 1 1 1 1\n", "p:15: .* names a matrix out of range"),
        (SDPA + "1 2 1 1 1\n", "p:15: .* names a block out of range"),
        (SDPA + "1 1 0 1 1\n", "p:15: .* out of its block's range"),
        (SDPA + "0 1 2 1 1\n", "p:15: .* repeats an earlier one or its mirror"),
        (SDPA + "1 1 2 1\n", 'p:15: expected "matrix block row column value"'),
        (SDPA.replace("(3)", "-3"), "p:7: .* off the diagonal"),
        (SDPA.replace("(3)", "90000"), "p:4: .* side 90,000 is too large: it would need about 1,509 GiB"),
        (SDPA.replace("{-1.0}", "nan"), "p:5: expected 1 finite numbers as the costs"),
        (SDPA.replace("{-1.0}\n", ""), "p:5: expected 1 costs, found 5"),
        (SDPA + "*INTEGER\n*2\n", "p:16: .* variable 2, out of the range"),
        (SDPA + "*RANK1\n*1\n", "p:15: .* rank one"),
        (PSDCON.replace("PSDCON\n1\n3", "PSDCON\n2\n2\n3"), r"entry 3 of HCOORD.* \(2, 2\) is not in matrix 0"),
        (PSDVAR.replace("PSDVAR\n1\n3", "PSDVAR\n1\n0"), "p:7: .* side of at least 1"),
        (mathopt(TRIANGLE, UPPER[:5]), "dimension 5 in a set of dimension 6"),
        (VARIABLES["SeDuMi"] | {"K": {"s": 2}}, "add up to 4 variables, but A and c have 9"),
        (VARIABLES["SeDuMi"] | {"K": {"s": 3, "scomplex": 2}}, "K.scomplex lists 2, but there are 1 blocks"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(socpcli.SocpError, match=message):
        solved(tmp_path, text)


@pytest.mark.parametrize("ending", [".cbf", ".mat", ".dat-s", ".mof.json"])
@settings(max_examples=12)
@given(generators)
def test_what_is_written_has_the_same_optimum(tmp_path, ending, rng):
    planted = planted_optimum(rng, names=("F", "L+", "L-", "L=", "PSD", "PSD"), sizes=(1, 2, 3, 4), count=3)
    try:
        write_model(planted.model, path := tmp_path / f"p{ending}")
    except socpcli.SocpError as error:
        assert ending == ".cbf" and "matrix variable in a matrix constraint" in str(error)
        return
    sign = -1 if planted.model.maximise and ending in (".mat", ".dat-s") else 1
    assert sign * socpcli.solve(socpcli.read(path)).objective == pytest.approx(planted.objective, abs=1e-6)


@pytest.mark.parametrize(("text", "ending"), [(SDPA + "*INTEGER\n*1\n", ".dat-s"), (PSDCON, ".cbf"), (PSDVAR, ".cbf")])
def test_a_file_keeps_its_numbers_and_its_shape(tmp_path, text, ending):
    model = read_model("p", text.replace("0.5", "0.7").encode())
    path = tmp_path / f"p{ending}"
    assert write_model(model, path) == []
    again = read_model(path)
    assert (again.variables, again.constraints, again.integers) == (model.variables, model.constraints, model.integers)
    assert "0.7\n" in path.read_text() and (again.A != model.A).nnz == 0 and (again.b == model.b).all()


def test_formats_that_hold_no_matrix_name_those_that_do(tmp_path):
    with pytest.raises(socpcli.SocpError, match=r"MPS cannot hold a semidefinite cone: write \.cbf or"):
        write_model(read_model("p", SDPA.encode()), tmp_path / "p.mps")
    with pytest.raises(socpcli.SocpError, match="SDPA's format cannot hold the second-order cone"):
        write_model(read_model(SAMPLES / "portfolio.cbf"), tmp_path / "p.dat-s")


@pytest.mark.parametrize("ending", [".json", ".sol", ".mat"])
@pytest.mark.parametrize("text", [PSDCON, PSDVAR], ids=["constraint", "variable"])
def test_a_saved_solution_is_verified_and_a_spoilt_one_is_not(tmp_path, text, ending):
    result = solved(tmp_path, text)
    problem = socpcli.read(tmp_path / "p")
    solution = Solution(result.x, result.y, "optimal", X=result.X, Y=result.Y)
    name, (matrix,) = ("X", result.X) if result.X else ("Y", result.Y)
    orthogonal = np.array([[0, 2, 1], [2, 0, 0], [1, 0, 0]])  # To C and to I, so only an eigenvalue shows it.
    for saved, holds in ((solution, True), (replace(solution, **{name: [matrix + 0.01 * orthogonal]}), False)):
        write_solution(saved, path := tmp_path / f"s{ending}")
        assert is_verified(problem, read_solution(path)) == holds
    with pytest.raises(socpcli.SocpError, match=r"the sides of its . are \[2\], but the problem's are \[3\]"):
        is_verified(problem, replace(solution, **{name: [np.eye(2)]}))


def test_from_the_command_line(tmp_path):
    sample, saved = SAMPLES / "pentagon.dat-s", tmp_path / "s.json"
    (record,) = records(socp("solve", sample, "--json", "-o", saved))
    assert (record["class"], record["objective"]) == ("SDP", pytest.approx(5**0.5))
    assert record["matrices"] == [{"name": "matrix constraint 1", "size": 5, "rank": 2, "dual_rank": 3}]
    assert np.trace(json.loads(saved.read_text())["Y"][0]) == pytest.approx(1)
    assert socp("verify", sample, saved).returncode == 0
    assert "rank of its dual" in socp("solve", sample, "--warm-start", saved).stdout
    assert "1 semidefinite cone of side 5" in socp("info", sample).stdout


@pytest.mark.parametrize("stored", ["A", "At"])
@pytest.mark.parametrize("seed", range(3))
def test_a_complex_problem_agrees_with_cvxpy(tmp_path, seed, stored):
    """A free entry, a sign and a cone with complex entries; a real matrix, and a Hermitian one."""
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    inside = np.r_[0, 1, 3, 1, 1, np.eye(2).ravel(), np.eye(3).ravel()]
    At, y = normal(18, 8), normal(8)
    y[3:] = y[3:].real
    b, c = At.conj().T @ inside, inside + At @ y
    b[3:] = b[3:].real
    K = {"f": 1, "l": 1, "q": 3, "s": [2, 3], "scomplex": 2, "xcomplex": [1, 2, 4], "ycomplex": [1, 2, 3]}
    matrix = sparse.csc_array(At if stored == "At" else At.conj().T)
    scipy.io.savemat(path := tmp_path / "p.mat", {stored: matrix, "b": b, "c": c, "K": K})
    problem = socpcli.read(path)
    result = socpcli.solve(problem)

    x, R, H = cp.Variable(5, complex=True), cp.Variable((2, 2), PSD=True), cp.Variable((3, 3), hermitian=True)
    long = cp.hstack([x, cp.vec(R, order="F"), cp.vec(H, order="F")])
    rows = At.conj().T @ long - b
    cones = [H >> 0, cp.real(x[1]) >= 0, cp.norm(x[3:]) <= cp.real(x[2]), cp.imag(x[[2, 4]]) == 0]
    peer = cp.Problem(cp.Minimize(cp.real(c.conj() @ long)), [cp.real(rows) == 0, cp.imag(rows[:3]) == 0, *cones])
    assert result.objective == pytest.approx(peer.solve(solver="CLARABEL"), rel=1e-6)
    assert (result.x, result.X[1]) == (pytest.approx(x.value, abs=2e-3), pytest.approx(H.value, abs=2e-3))
    assert (b.conj() @ result.y).real == pytest.approx(result.objective, rel=1e-6)
    Z = (c - At @ result.y)[9:].reshape(3, 3)
    assert np.linalg.eigvalsh(Z + Z.conj().T)[0] > -1e-6
    solution = Solution(result.x, result.y, X=result.X)
    for ending in (".json", ".mat"):
        write_solution(solution, saved := tmp_path / f"s{ending}")
        assert is_verified(problem, read_solution(saved))
    with pytest.raises(socpcli.SocpError, match="cannot hold a complex solution"):
        write_solution(solution, tmp_path / "s.sol")
