"""Data files, as spreadsheets and programs save them."""

import io
import pickle

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import socpcli
from socpcli.formats.tables.files import read_table

WANT = np.array([[0.015, -2.5], [1200.0, 0.25], [3.0, 4e-5]])
PLAIN = "Site,Größe,Cost\nNorth,0.015,-2.5\nSouth,1200,0.25\nWest,3,4e-5\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": PLAIN.encode(),
    "mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "Windows": EUROPEAN.encode("cp1252"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "declared separator": ("sep=|\n" + PLAIN.replace(",", "|")).encode(),
    "title and empty rows": ("Costs, by site\n\n" + PLAIN.replace("\nWest", "\n,,\n\nWest") + ",,\n").encode(),
    "padded title": ("Costs;;\n;;\n" + EUROPEAN).encode(),
    "empty columns": "".join(f",{line},,\n" for line in PLAIN.splitlines()).encode(),
    "percentages": PLAIN.replace("0.015", "1.5%").replace("0.25", "25 %").encode(),
    "thousands": PLAIN.replace("1200", '"1,200"').encode(),
    "European thousands": EUROPEAN.replace("1200", "1.200,00").encode(),
    "all quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()).encode(),
    "as R writes it": PLAIN.removeprefix("Site,").replace(",", " ").encode(),
    "true minus sign": PLAIN.replace("-2.5", "\u22122.5").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_one_table_however_it_is_saved(form):
    table = read_table(SAVED[form], {})
    assert table.values == pytest.approx(WANT, rel=1e-15)
    assert [list(labels) for labels in table.labels] == [["North", "South", "West"], ["Größe", "Cost"]]
    assert read_table(SAVED[form], {"column": "Cost"}).values == pytest.approx(WANT[:, 1])


@pytest.mark.parametrize(
    "dates", [("2024-01-31", "2024-02-29"), ("31/01/2024", "29/02/2024"), ("31.01.2024", "29.02.2024")]
)
def test_dates_are_labels(dates):
    table = read_table("{},5,7\n{},3,8\n".format(*dates).encode(), {})
    assert table.values.tolist() == [[5, 7], [3, 8]] and tuple(table.labels[0]) == dates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("0.25", ""), "cell C3 is empty"),
        (PLAIN.replace(",0.25", ""), "cell C3 is empty"),
        (PLAIN.replace("0.015", "#DIV/0!"), 'cell B2 is not a number: found "#DIV/0!"'),
        (PLAIN.replace("4e-5", "NaN"), "cell C4 is not a number"),
        (PLAIN.replace("1200", '"12,5"'), "cell .* decimal mark"),
        ("a;b\n1,250;3\n7;2\n", 'cell A2 holds "1,250".* add decimal'),
        ("rate\n0,25\n1,5\n", "one number or two"),
        ("Year,a,b\n2020,1,5\n2021,7,3\n", "add labels = true"),
        (PLAIN.replace("South", '"South'), "quote in row 3"),
        ("Date,A,B\n2024-01,,\n2024-02,1,2\n", "cell B2 is empty"),
        ("Name,d\nA,12 kg\nB,2\n", "cell B2 is not a number.* header = 2"),
        ("cost\n?\n2\n3\n", "cell A2 is not a number"),
        ('demand\n1\n""\n3\n', "cell A3 is empty"),
        ("NaN,NaN\n1,2\n", "cell A1 is not a number"),
        ("on,cost\nTRUE,1\nFALSE,2\n", "cell A2 is not a number"),
        ("cost,note\n1,dear\n2,cheap\n", "columns = "),
        ("Product,Profit\nChair,1,250\nDesk,2,500\n", "cell C2 lies beyond the header"),
        ("Plant,1,2,5\nA,9,6,4\n", "header or data"),
        ("Country,2024,2023\nA,4,6\n", "header or data"),
        ("0,1,2\n4,6,9\n", "header or data"),
        ("1,250\n3,000\n", "one number or two"),
        ("Cost\n1.250,5\n2.000,5\n", "one number or two"),
        ("", "no numbers|empty"),
    ],
)
def test_what_is_not_clearly_a_number_is_refused(text, message):
    with pytest.raises(socpcli.SocpError, match=message):
        read_table(text.encode(), {})


def test_options_settle_what_is_ambiguous():
    text = b"a;b\n1,250;3\n7;2\n"
    assert [read_table(text, {"decimal": mark}).values[0, 0] for mark in ",."] == [1.25, 1250]
    assert read_table(b"Year,a,b\n2020,1,5\n2021,7,3\n", {"labels": True}).values.tolist() == [[1, 5], [7, 3]]


def test_names_that_look_like_failed_numbers():
    table = read_table(b"Region,Inflation,NA\nInfrastructure,1,2\nRest,3,5\n", {})
    assert table.values.tolist() == [[1, 2], [3, 5]] and table.labels[1] == ["Inflation", "NA"]


def test_the_row_of_the_header_can_be_given():
    assert read_table(b"Source,Us\nName,d\nA,1\nB,2\n", {"header": 2, "column": "d"}).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "warning"),
    [("0,25\n1,5\n", "two columns"), ("a\n1\n\n3\n", "row 3 is empty"), ("a,b,Total\n1,2,3\n", "last column")],
)
def test_warnings(text, warning):
    assert warning in read_table(text.encode(), {}).warnings[0]


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def test_binary_files():
    for data, options in [
        (saved(np.save, np.asfortranarray(WANT)), {}),
        (saved(np.savetxt, WANT), {}),
        (saved(np.savez_compressed, A=WANT, b=[1]), {"key": "A"}),
        (saved(scipy.io.savemat, {"A": WANT, "b": [1]}), {"key": "A"}),
    ]:
        assert read_table(data, options).values == pytest.approx(WANT)
    for form in (sparse.csr_array, sparse.csc_array, sparse.coo_array):
        assert read_table(saved(sparse.save_npz, form(WANT)), {}).values.toarray() == pytest.approx(WANT)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pickle.dumps([1.0]), "pickle"),
        (saved(np.save, np.array([{}])), "pickle"),
        (saved(np.save, WANT)[:-9], "truncated"),
        (saved(np.save, [1, np.nan]), r"not finite at \[1\]"),
        (saved(np.savez, A=WANT, b=[1]), "choose one with key"),
    ],
    ids=range(5),
)
def test_binary_files_that_are_refused(data, message):
    with pytest.raises(socpcli.SocpError, match=message):
        read_table(data, {})


def test_an_address_is_refused(tmp_path):
    (tmp_path / "m.toml").write_text('[parameters]\nA = { file = "file://a.csv" }\n[variables]\nx = {}\n')
    with pytest.raises(socpcli.SocpError, match=r"parameters\.A: .*only files are read"):
        socpcli.read(tmp_path / "m.toml")
