import bz2
import csv
import gzip
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stopwise
from stopwise import InputError
from stopwise.readers import opening
from stopwise.readers.formats import fast_text

VALUES = [1234.5, -0.25, 17.0, 20345.75, 3.5, 8.125]


def rows(template, header="", spell=str):
    return header + "".join(template.format(i=i, x=spell(x)) + "\n" for i, x in enumerate(VALUES))


def comma(x):
    return str(x).replace(".", ",")


def german(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,"))


CLEAN = rows("{i},{x}", "id,Größe\n")


@pytest.fixture
def analyze(tmp_path):
    def run(content, column=None, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return stopwise.analyze(path, column, **options)

    return run


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (CLEAN, "Größe"),
        (CLEAN, " GRÖSSE "),
        (CLEAN, 2),
        (CLEAN, "2"),
        (CLEAN.rstrip(), 2),
        (CLEAN.replace("\n", "\r\n"), 2),
        (CLEAN.replace("\n", "\r"), 2),
        (CLEAN.replace("\n", "\n\n,\n"), 2),
        (CLEAN.replace("\n", ",\n"), 2),
        *(
            (CLEAN.encode(e), "größe")
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman")
        ),
        (rows("{i};{x}", "номер;время\n").encode("cp1251"), "Время"),
        (gzip.compress(CLEAN.encode("utf-16"), mtime=0), "größe"),
        (bz2.compress(CLEAN.encode()), 2),
        ("Report 2024, second draft\nseed,42\n\n" + CLEAN, "größe"),
        ("Report,\nseed,42\n" + CLEAN, 2),
        ("sep=;\n" + rows("{i};{x}", "a;b\n", comma), "b"),
        ("# a\n" + CLEAN.replace("\n3,", "\n# 1,2\n#9,9\n3,") + "# done\n", 2),
        (rows("{i};{x}", "a;b\n", german), "b"),
        (rows("{i}\t{x}", "run id\twait time\n", comma), "wait time"),
        (rows("{i}|{x}", "a|b\n"), "b"),
        (rows('{i},"{x}"', "a,b\n", "{:,}".format), "b"),
        (rows('{i},"{x}"', "a,b\n", "${:,}".format), "b"),
        (rows('{i},"{x}"', "a,b\n", comma), "b"),
        (rows("{i};{x}", "a;b\n", lambda x: german(x).replace(".", "\u202f")), "b"),
        (rows('"line\nbreak, and ""quote""",{x}', "a,b\n"), "b"),
        (rows('{i},"two\nlines",{x}', "a,b,c\n"), "c"),
        (rows('5" pipe,{x}', "a,b\n"), "b"),
        (rows("{i};{x}", "a;b\n", lambda x: f"{abs(x)}{'-' * (x < 0)}"), "b"),
        ("```csv\n" + CLEAN + "```\n", 2),
        (rows("| {i} | {x} |", "| a | b |\n|---|--:|\n"), "b"),
        (rows(" {i} | {x}", " a | b\n---+---\n") + "(6 rows)\n", "b"),
        (rows("| {i} | {x} |", "+---+---+\n| a | b |\n+---+---+\n") + "+---+---+\n", "b"),
        (rows("{i}  {x}", "a  b\n---  ---\n"), "b"),
        (rows("{i} {i:>4} {x:>9}", "     a         b\n"), "b"),
        (rows("{i},x,{x}", "a,tag,b\n-,,ms\n"), "b"),
        (rows("{i} {x}", "a b\n[-] [kg/m3]\n"), "b"),
        (rows("2020-01-0{i} 10:00:00,{x}", "when,b\n"), None),
        (rows("{x}"), None),
        (rows("{x}", "wait time\n", comma), "wait time"),
        (rows("{x}", "wait\n", german), None),
        (rows("{x}", "wait\n", "{:,}".format), None),
        (rows("{x}  # fine"), None),
        (rows("  {i}   {x} ", "# step  wait\n"), "wait"),
        (rows("{i} {x}", "step wait\n", comma), "wait"),
        (rows("{i} {x}", "", lambda x: f"{x:.8e}".replace("e", "D")), 2),
        (rows('"{i}" {x}', '"wait"\n'), "wait"),
        (rows("{i},{x}", ",0\n"), 2),
        (rows("{x},0.5", "0,1\n"), 1),
        (rows("{i},{x}", "time,0.95\n"), "0.95"),
        (
            rows("{i} {x}", '# gmx\n@ xaxis label "Time"\n@TYPE xy\n@ s0 legend "Energy"\n'),
            "energy",
        ),
        (
            rows("{i} {x}", "Made 4 atoms\nStep Press\n") + "Loop time of 3 on 1 procs\nbye\n",
            "press",
        ),
    ],
)
def test_a_file_as_people_save_it(content, column, analyze):
    result = analyze(content, column)
    assert (result.n, result.estimate) == (6, pytest.approx(np.mean(VALUES)))


@pytest.mark.parametrize(
    ("content", "column", "words", "options", "mean"),
    [
        ("1,5\n2,25\n", None, "line 1.*one number or two", {"decimal": ","}, 1.875),
        ("1,5\n2,25\n", 1, "--delimiter ,", {"delimiter": ","}, 1.5),
        ("a;b\nx;1.234\ny;2.000\n", "b", "line 2.*--decimal", {"decimal": ","}, 1617),
        ("b\n1,234\n2,000\n", "b", "line 2.*--decimal", {"decimal": "."}, 1617),
        ("tag,b\nx,1\n#y,2\nz,6\n", "b", "line 3.*--comment", {"comment": ""}, 3),
        ("S P\n0 1\n1 3\nLoop time\nS P\n2 5\n3 7\n", "P", "2 tables.*--table", {"table": 2}, 6),
        ("a;b\n" + "x;1\n" * 1999 + "x;2.001\n", "b", "line 2001.*--decimal", {"decimal": ","}, 2),
        ("a b\n1 2\n3 4\nNA NA\n", "b", "line 4", {"skip_invalid": True}, 3),
        ("a,a\n1,2\n3,4\n", "a", "columns 1, 2", {"column": 2}, 3),
        ("a,b\n1,2\n3,4\n", None, "--column.*'a', 'b'", {"column": "a"}, 2),
        ("a,b\n1,2\n3,4\n", "c", "no column 'c'.*'a', 'b'", {"column": "b"}, 3),
        ("a,b\n1,2\n3,4\n", 0, "no column 0.*1 to 2", {"column": 1}, 2),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(
    content, column, words, options, mean, analyze
):
    with pytest.raises(InputError, match=words):
        analyze(content, column)
    assert analyze(content, **{"column": column} | options).estimate == pytest.approx(mean)


@pytest.mark.parametrize(
    "cell",
    [
        '""',
        "NA",
        "nan",
        "inf",
        "1e999",
        "oops",
        "#N/A",
        "#DIV/0!",
        "1_000",
        "12%",
        "-",
        "(NA)",
        "-1-",
    ],
)
@pytest.mark.parametrize("template", ["{}\n", "7,{}\n", "7 {}\n"])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_bad_cell_is_an_error_or_is_counted(cell, template, place, analyze):
    cells = ["1.5", "2.5", "3.5", "4.5"]
    cells.insert(place, cell)
    content = template.replace("7", "id").format("wait") + "".join(map(template.format, cells))
    with pytest.raises(InputError, match=f"line {place + 2}:.*--skip-invalid"):
        analyze(content, "wait")
    result = analyze(content, "wait", skip_invalid=True)
    assert (result.n, result.skipped, result.estimate) == (4, 1, 3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b\n1,2.5\n1,2,000.5\n3,4.5\n5,1.5\n", "line 3.*3 fields"),
        ("a,b\nx,2\ny,4\nTotal,6\n", "line 4.*summary"),
        ("b\n1.5\n2.5\n3,5\n4.5\n", "line 4"),
        ("1\n2\noops\n3\n4\n5\n", "line 3"),
        ("b\n1\n---\n3\n", "line 3"),
        ("b\n1\nms\n3\n", "line 3"),
        ("a,b\n1,ms\n2,3\n3,4\n4,5\n", "line 2"),
        ("NA\n2\n3\n4\n", "line 1"),
        ('a,b\nx,1\n"y,2\nz,3\nz,4\n', "line 3.*never closed"),
        ("", "no numbers"),
        ("1" * 5_000_000, "limit of 4,194,304"),
        (bytes(range(256)) * 9, "not text"),
        (gzip.compress(b"1.5\n" * 9999, mtime=0)[:-9], "damaged"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_is_refused(content, words, analyze):
    with pytest.raises(InputError, match=words):
        analyze(content, "b" if content[:2] in ("a,", "b\n") else None)


@pytest.mark.parametrize(
    ("content", "words"),
    [("1\n\n3\n\n", "1 blank line"), ("b\nms\n1\n3\n", "line 2"), ("b\n---\n1\n3\n", "line 2")],
)
def test_a_line_that_might_be_a_missing_value_is_mentioned_once(content, words, analyze, caplog):
    assert analyze(content).estimate == 2
    assert caplog.text.count(words) == 1


@settings(max_examples=200)
@given(
    st.lists(st.text('ab ,;"\n\t|1.', max_size=6).map("x{}".format), min_size=6, max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.permutations(range(3)),
)
def test_text_in_other_columns_changes_nothing(tmp_path_factory, texts, delimiter, quoting, order):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    table = [("id", "note", "wait"), *zip(range(6), texts, VALUES, strict=True)]
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([row[i] for i in order] for row in table)
    for column in ("wait", order.index(2) + 1):
        result = stopwise.analyze(path, column)
        assert (result.n, result.estimate) == (6, pytest.approx(np.mean(VALUES)))


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize(
    ("template", "spell"),
    [
        ("{1}", str),
        ("{0},{1}", str),
        ("{0};{1}", comma),
        (" {0:6}\t {1} ", str),
        ('"a\nb",{1}', str),
    ],
)
def test_a_long_file_streams_with_or_without_pyarrow(
    template, spell, arrow, analyze, monkeypatch, rng
):
    monkeypatch.setattr(opening, "CHUNK", 20_011)
    converted, convert = [], fast_text.convert
    monkeypatch.setattr(
        fast_text, "convert", lambda *a: converted.append(convert(*a)) or converted[-1]
    )
    if not arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    values = rng.pareto(2, 12_000)
    lines = [
        template.format("id", "x"),
        *(template.format(i, spell(x)) for i, x in enumerate(values)),
    ]
    lines.insert(7000, "# a comment")
    result, expected = analyze("\n".join(lines), "x"), stopwise.interval(values)
    assert (result.n, result.estimate, result.low) == (12_000, expected.estimate, expected.low)
    is_read_whole = '"' not in template and (arrow or spell is str)
    assert any(batch is not None for batch in converted) == is_read_whole
    lines[9000] = template.format(0, "NA")
    line = "\n".join(lines[:9000]).count("\n") + 2
    with pytest.raises(InputError, match=f"line {line}:"):
        analyze("\n".join(lines), "x")


@pytest.mark.parametrize("padding", [0, 990, 3000])
def test_a_summary_row_is_seen_at_the_end_of_a_long_file(padding, analyze, rng):
    rows = [f"run{i},{x:.6f}" for i, x in enumerate(rng.normal(size=5000))]
    with pytest.raises(InputError, match=r"line 5002.*summary"):
        analyze("\n".join(["name,x", *rows, "Mean,0.01", *[","] * padding, ""]), "x")
