"""Exponential and power cones in each format. No case is symmetric, so a wrong order of entries shows."""

import json
import re
from typing import NamedTuple

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq

import socpcli
from socpcli.formats.cones import merged
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import read_model, write_model
from tests.formats.test_damage import ROUNDS, damage, read_or_refuse
from tests.formats.test_reading import parse, solved
from tests.support import SAMPLES, socp

# A multiplier on a curved boundary is known to about the square root of the gap.
ROUGHLY = {"rel": 2e-3, "abs": 2e-3}


class Case(NamedTuple):
    """Minimise normal[k] x[k] over a cone, with the other entries held at a point of its boundary.

    The point is then optimal, and the normal is the cone's multiplier.
    """

    point: list
    normal: list
    k: int = 0

    @property
    def held(self):
        return [j for j in range(len(self.point)) if j != self.k]

    @property
    def y(self):
        """Of the cone's rows, then of the equalities."""
        return [*self.normal, *(-self.normal[j] for j in self.held)]

    @property
    def objective(self):
        return self.normal[self.k] * self.point[self.k]

    def reversed(self):
        return Case(self.point[::-1], self.normal[::-1], 2)


def power(weights, others, is_dual=False):
    a = np.array(weights) / sum(weights)
    bases, tail = np.split(np.array(others, float), [a.size - 1])
    scales = a if is_dual else np.ones(a.size)
    first = scales[0] * (np.linalg.norm(tail) / np.prod((bases / scales[1:]) ** a[1:])) ** (1 / a[0])
    return Case([float(first), *others], [1, *(first / a[0] * np.append(a[1:] / bases, -tail / (tail @ tail)))])


def norm(p, u=(3, -4, 1)):
    length = float(np.linalg.norm(u, p))
    return Case([length, *u], [1, *(-np.sign(u) * (np.abs(u) / length) ** (p - 1))])


EXP = Case([2 * np.e**0.5, 2, 1], [1, -(np.e**0.5) / 2, -(np.e**0.5)])
DUAL_EXP = Case([2 * np.e**-1.5, 1, -2], [1, np.e**-1.5, 1.5 * np.e**-1.5])
POW, DUAL_POW = power([1, 3], [2, -2.5]), power([1, 3], [2, -2.5], is_dual=True)
LONG_POW = power([5, 2, 3], [2, 3, 1, -2])
MEAN = Case([4, 1, 4, 16], [-1, 4 / 3, 1 / 3, 1 / 12])
LOGS = np.log([3 / 1, 0.5 / 2]).tolist()
ENTROPY = Case([3 * LOGS[0] + 0.5 * LOGS[1], 1, 2, 3, 0.5], [1, 3, 0.25, -1 - LOGS[0], -1 - LOGS[1]])

# The tables are numbered apart, so the same index has other weights in each.
TABLES = "POWCONES;3 7;2;1;1;2;1;3;3;5;2;3;POW*CONES;2 5;2;2.5D-1;.75;3;5;2;3"
CBF = {
    "EXP": EXP,
    "EXP*": DUAL_EXP,
    "@1:POW": POW,
    "@0:POW*": DUAL_POW,
    "@2:POW": LONG_POW,
    "@1:pow*": power([5, 2, 3], [2, 3, 1, -2], is_dual=True),
    "GMEANABS": power([1, 1, 1], [2, 5, -3]),
    "GMEANABS*": power([1, 1, 1], [2, 5, -6], is_dual=True),
}


def lines(text):
    return text.replace(";", "\n") + "\n"


def cbf(case, cone, on_rows=True):
    n = len(case.point)
    first = n * on_rows
    entries = [*(f"{j} {j} 1" for j in range(first)), *(f"{first + i} {j} 1" for i, j in enumerate(case.held))]
    constants = [f"{first + i} {-case.point[j]}" for i, j in enumerate(case.held)]
    cones = f"F {n};CON;{2 * n - 1} 2;{cone} {n}" if on_rows else f"{cone} {n};CON;{n - 1} 1"
    return lines(
        f"VER;4;{TABLES};OBJSENSE;MIN;VAR;{n} 1;{cones};L= {n - 1};OBJACOORD;1;0 1;"
        f"ACOORD;{len(entries)};{';'.join(entries)};BCOORD;{n - 1};{';'.join(constants)}"
    )


def mps(case, header):
    def cards(layout):
        return "".join(layout.format(j=j, value=case.point[j]) for j in case.held)

    return lines(
        f"NAME p;ROWS; N c{cards('; E r{j}')};COLUMNS; x0 c 1{cards('; x{j} r{j} 1')};RHS{cards('; b r{j} {value}')};"
        f"BOUNDS{cards('; FR d x{j}')};CSECTION {header}; x0{cards('; x{j}')};ENDATA"
    )


def clarabel_json(case, cone):
    n = len(case.point)
    A = sparse.csc_array(np.vstack([-np.eye(n), np.eye(n)[case.held]]))
    matrix = {"m": 2 * n - 1, "n": n, "colptr": A.indptr, "rowval": A.indices, "nzval": A.data}
    b = [0] * n + [case.point[j] for j in case.held]
    return json.dumps(
        {"q": np.eye(n)[case.k], "A": matrix, "b": b, "cones": [cone, {"ZeroConeT": n - 1}]}, default=np.ndarray.tolist
    )


def mof(case, region):
    """The cone's function has the constants 1, 2, ..., so x is the point less those."""
    n = len(case.point)

    def term(j, coefficient=1):
        return {"coefficient": coefficient, "variable": f"x{j}"}

    def entries(columns, constants):
        terms = [{"output_index": i, "scalar_term": term(j)} for i, j in enumerate(columns, 1)]
        return {"type": "VectorAffineFunction", "terms": terms, "constants": constants}

    sign = case.normal[case.k]
    cost = {"type": "ScalarAffineFunction", "terms": [term(case.k, sign)], "constant": sign * (case.k + 1)}
    held = entries(case.held, [j + 1 - case.point[j] for j in case.held])
    constraints = [
        {"name": "k", "function": entries(range(n), list(range(1, n + 1))), "set": region},
        {"name": "held", "function": held, "set": {"type": "Zeros", "dimension": n - 1}},
    ]
    variables = [{"name": f"x{j}"} for j in range(n)]
    objective = {"sense": "min", "function": cost}
    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": variables,
            "objective": objective,
            "constraints": constraints,
        }
    )


MPS = {
    "k PEXP": EXP,
    "k 0.0 DEXP": DUAL_EXP,
    "k 0.25 PPOW": POW,
    "k 2.5D-1 dpow": DUAL_POW,
    "k 0.4 PPOW": power([2, 3], [2, 1, -2]),
}
CLARABEL = [
    (EXP.reversed(), {"ExponentialConeT": []}, clarabel.ExponentialConeT()),
    (POW, {"PowerConeT": 0.25}, clarabel.PowerConeT(0.25)),
    (LONG_POW, {"GenPowerConeT": [[0.5, 0.2, 0.3], 2]}, clarabel.GenPowerConeT([0.5, 0.2, 0.3], 2)),
]
MOF = [
    (EXP.reversed(), {"type": "ExponentialCone"}),
    (DUAL_EXP.reversed(), {"type": "DualExponentialCone"}),
    (POW, {"type": "PowerCone", "exponent": 0.25}),
    (DUAL_POW, {"type": "DualPowerCone", "exponent": 0.25}),
    (MEAN, {"type": "GeometricMeanCone", "dimension": 4}),
    (Case([3, 3], [-1, 1]), {"type": "GeometricMeanCone", "dimension": 2}),
    (ENTROPY, {"type": "RelativeEntropyCone", "dimension": 5}),
    (norm(3), {"type": "NormCone", "dimension": 4, "p": 3}),
    (norm(1.5), {"type": "NormCone", "dimension": 4, "p": 1.5}),
]
EXPONENTIAL_MOF = mof(*MOF[0])


def assert_answer(result, case, x, y):
    assert result.objective == pytest.approx(case.objective, rel=1e-6)
    assert result.x[: len(x)] == pytest.approx(x, abs=1e-5)
    assert result.y[: len(y)] == pytest.approx(y, **ROUGHLY)


@pytest.mark.parametrize("on_rows", [True, False])
@pytest.mark.parametrize(("cone", "case"), CBF.items())
def test_cbf(cone, case, on_rows):
    assert_answer(solved(cbf(case, cone, on_rows)), case, case.point, case.y[0 if on_rows else len(case.point) :])


@pytest.mark.parametrize(("header", "case"), MPS.items())
def test_mps(header, case):
    result = solved(mps(case, header))
    assert_answer(result, case, case.point, case.y[len(case.point) :])
    assert result.y_cones[1:] == pytest.approx(case.normal[1:], **ROUGHLY)


@pytest.mark.parametrize(("case", "cone", "their_cone"), CLARABEL)
def test_clarabel_json_means_what_it_does_to_clarabel(case, cone, their_cone):
    text = clarabel_json(case, cone)
    n = len(case.point)
    multipliers = [*case.normal, *(case.normal[j] for j in case.held)]  # The equalities are b - x = 0.
    assert_answer(solved(text), case, case.point, multipliers)
    data = json.loads(text)
    A = sparse.csc_matrix((data["A"]["nzval"], data["A"]["rowval"], data["A"]["colptr"]))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [their_cone, clarabel.ZeroConeT(n - 1)]
    theirs = clarabel.DefaultSolver(sparse.csc_matrix((n, n)), data["q"], A, data["b"], cones, settings).solve()
    assert [*theirs.x, *theirs.z] == pytest.approx([*case.point, *multipliers], **ROUGHLY)


@pytest.mark.parametrize(("case", "region"), MOF)
def test_mathoptformat(case, region):
    assert_answer(solved(mof(case, region)), case, np.array(case.point) - range(1, len(case.point) + 1), case.y)


def test_a_geometric_mean_is_no_lower_bound():
    case = Case([0, 1, 4], [1, 0, 0])
    assert solved(mof(case, {"type": "GeometricMeanCone", "dimension": 3})).status == "dual_infeasible"


def test_new_data_for_reversed_rows_are_in_the_order_of_the_file():
    case = EXP.reversed()
    problem = socpcli.Problem.from_model(parse(EXPONENTIAL_MOF))
    changed = problem.with_data(b=[0, 0, 5, -1, -2], A=np.vstack([np.diag([1, 1, 2]), np.eye(2, 3)]))
    result = socpcli.solve(changed)
    assert result.x == pytest.approx([1, 2, (case.point[2] - 5) / 2], abs=1e-5)
    assert result.y == pytest.approx(np.array(case.y) / 2, **ROUGHLY)


def test_a_solution_file_is_written_and_verified_in_the_order_of_the_file(tmp_path):
    (problem := tmp_path / "p.mof.json").write_text(EXPONENTIAL_MOF)
    answer = tmp_path / "s.json"
    assert socp("solve", problem, "-o", answer).returncode == 0
    solution = json.loads(answer.read_text())
    assert solution["y_names"] == ["k[1]", "k[2]", "k[3]", "held[1]", "held[2]"]
    assert solution["y"] == pytest.approx(EXP.reversed().y, **ROUGHLY)
    assert socp("verify", problem, answer).returncode == 0
    solution["y"][:3] = solution["y"][2::-1]
    answer.write_text(json.dumps(solution))
    assert socp("verify", problem, answer).returncode != 0


FILES = {
    **{f"cbf {cone} {rows}": (cbf(case, cone, rows), case) for cone, case in CBF.items() for rows in (True, False)},
    **{f"mps {header}": (mps(case, header), case) for header, case in MPS.items()},
    **{f"clarabel {next(iter(cone))}": (clarabel_json(case, cone), case) for case, cone, _ in CLARABEL},
    **{f"mof {k} {region['type']}": (mof(case, region), case) for k, (case, region) in enumerate(MOF)},
}
CBF_ONLY = re.compile(r"@2:POW|@1:pow|GMEANABS|GenPower|4 GeometricMean")


@pytest.mark.parametrize("ending", [".cbf", ".mps", ".mof.json"])
@pytest.mark.parametrize("name", FILES)
def test_a_file_is_converted_or_refused(tmp_path, name, ending):
    text, case = FILES[name]
    path = tmp_path / f"p{ending}"
    if (CBF_ONLY.search(name) and ending != ".cbf") or ("0.4 PPOW" in name and ending == ".mof.json"):
        holders = ".cbf or .mps" if "PPOW" in name else ".cbf"
        with pytest.raises(SocpError, match=rf"cannot hold the power cone POW\*? with \d weights .*: write {holders}$"):
            write_model(parse(text), path)
        return
    warnings = write_model(parse(text), path)
    before, after = solved(text), socpcli.solve(socpcli.read(path))
    assert after.objective == pytest.approx(case.objective, rel=1e-6)
    assert after.x[: len(case.point)] == pytest.approx(before.x[: len(case.point)], abs=1e-5)
    keeps_y = after.y[: before.y.size] == pytest.approx(before.y, **ROUGHLY)
    assert keeps_y != any("in reverse" in warning for warning in warnings)


@pytest.mark.parametrize("ending", [".mat", ".lp"])
@pytest.mark.parametrize(("cone", "words"), [("EXP*", r"exponential cone EXP\*"), ("@1:POW", "power cone POW")])
@pytest.mark.parametrize("on_rows", [True, False])
def test_formats_without_these_cones_say_which_have_them(tmp_path, ending, cone, words, on_rows):
    with pytest.raises(SocpError, match=f"cannot hold the {words}.*: write .cbf or .mps or .mof.json"):
        write_model(parse(cbf(CBF[cone], cone, on_rows)), tmp_path / f"p{ending}")
    assert not any(tmp_path.iterdir())


def test_cbf_keeps_each_weight_and_lists_equal_cones_once(tmp_path):
    model = parse(lines(f"VER;3;{TABLES};OBJSENSE;MIN;VAR;18 4;@2:POW 4;@1:POW* 5;@2:POW 5;GMEANABS 4"))
    write_model(model, path := tmp_path / "p.cbf")
    assert read_model(path).variables == merged(model.variables) == model.variables
    assert "POWCONES\n2 6\n" in path.read_text() and "POW*CONES\n1 3\n" in path.read_text()


def declared(tables, cone):
    return lines(f"VER;3;{tables};OBJSENSE;MIN;VAR;3 1;{cone}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (declared(f"POWCONES;1 2;2;{weight};1", "F 3"), f':6: POWCONES expects a weight .* found "{weight}"')
            for weight in ("0", "-1", "nan", "1e999", "1_0", "1 2")
        ),
        (declared("POW*CONES;1 2;2;1", "F 3"), r':7: POW\*CONES expects a weight .* found "OBJSENSE"'),
        (declared("POWCONES;1 2;2;1;1e-13", "F 3"), ":7: .*weights must be within a factor"),
        (declared("POWCONES;1 0;0", "F 3"), ":5: a power cone needs weights"),
        (declared("POWCONES;1 3;2;1;1", "F 3"), ":7: the cones of POWCONES have 2 weights, but it announces 3"),
        (declared("POWCONES;2 2;2;1;1", "F 3"), ':8: POWCONES expects "length", found "OBJSENSE"'),
        (declared("POWCONES;1", "F 3"), ':4: POWCONES expects "cones weights"'),
        (lines("VER;3;POWCONES;1 2;2;1"), ":6: the file ends inside POWCONES"),
        (declared("POWCONES;1 2;2;1;1", "@1:POW 3"), ":12: the cone @1:POW needs entry 1 of POWCONES, but .* 0 to 0"),
        (declared("POWCONES;1 2;2;1;1", "@0:POW* 3"), r":12: .* of POW\*CONES, but none stands above it"),
        (declared("POWCONES;1 4;4;1;1;1;1", "@0:POW 3"), ":14: a cone POW needs a size of at least 4, found 3"),
        (declared("", "EXP 2"), ":8: a cone EXP has 3 entries, found 2"),
        (declared("", "GMEANABS 1"), ":8: a cone GMEANABS needs a size of at least 2"),
        (declared("", "GMEANABS 99999999999"), ":8: the cones of VAR add up to 99999999999"),
        *(
            (declared("", f"{cone} 3"), f':8: the .*cone "{re.escape(cone)}" is not supported')
            for cone in ("GMEAN", "GMEAN*", "@0:POWH", "@0:POWH*", "ONENORM", "INFNORM", "SVECPSD", "POW", "POW:1,2")
        ),
        (mps(POW, "k PPOW"), ':16: CSECTION of type PPOW: expected a name and an exponent .* found "k"'),
        (mps(POW, "k half DPOW"), ':16: .*DPOW: expected a name and an exponent .* found "k half"'),
        (mps(POW, "k 1 PPOW"), ":16: .*needs an exponent from .* found 1.0"),
        (clarabel_json(POW, {"PowerConeT": 1.5}), "PowerConeT needs an exponent from .* found 1.5"),
        (clarabel_json(POW, {"PowerConeT": []}), '"PowerConeT" .* must be a finite number'),
        (clarabel_json(POW, {"GenPowerConeT": [[1, 3], 1]}), "must add up to 1, found 4"),
        (clarabel_json(POW, {"GenPowerConeT": [[1.5, -0.5], 1]}), "weights that are positive"),
        (clarabel_json(POW, {"GenPowerConeT": [[0.5, 0.5]]}), "GenPowerConeT expects"),
        (clarabel_json(POW, {"PSDSquareConeT": 2}), '"PSDSquareConeT" is not supported'),
        (mof(POW, {"type": "PowerCone"}), 'constraint 1 has no "exponent"'),
        (mof(POW, {"type": "DualPowerCone", "exponent": 0}), "DualPowerCone of constraint 1 needs an exponent"),
        (mof(MEAN, {"type": "ExponentialCone"}), "dimension 4 in a set of dimension 3"),
        (mof(MEAN, {"type": "RelativeEntropyCone", "dimension": 4}), "needs an odd dimension"),
        (mof(Case([1], [1]), {"type": "GeometricMeanCone", "dimension": 1}), "dimension of at least 2"),
        (mof(MEAN, {"type": "NormCone", "dimension": 4, "p": 1e15}), "NormCone of constraint 1.* needs an exponent"),
    ],
    ids=lambda value: value if len(value) < 80 and "\n" not in value else "",
)
def test_refusals(text, cause):
    with pytest.raises(SocpError, match=cause):
        parse(text)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused_in_one_line(name):
    rng = np.random.default_rng(0)
    models = [read_or_refuse("f", damage(rng, FILES[name][0].encode())) for _ in range(ROUNDS)]
    assert any(model is None for model in models)


def test_the_die_of_greatest_entropy():
    faces = np.arange(1, 7)
    weights = brentq(lambda rate: (faces - 4.5) @ rate**faces, 1, 2) ** faces
    p = weights / weights.sum()
    result = socpcli.solve(socpcli.read(SAMPLES / "entropy.cbf"))
    assert result.objective == pytest.approx(-p @ np.log(p)) and result.x[:6] == pytest.approx(p, abs=1e-4)
