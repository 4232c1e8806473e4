import codecs
import csv
import io
import unicodedata
import warnings

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_core.errors import DataWarning, UserError
from bci_core.fields import Field, timeline
from bci_core.storage import limits
from bci_core.storage.tables import escape_cell, read_table, unescape_cell

FIELDS = [
    Field("cue", choices=("left", "right")),
    *timeline("cue_at", "duration"),
    Field("repeats", int, 1, minimum=1),
    Field("text", default=""),
]
CLEAN = "cue,cue_at,duration,repeats,text\nleft,3,8.25,2,Füße\nright,2.5,8,,Tür zu\n"
ROWS = [
    {"cue": "left", "cue_at": 3.0, "duration": 8.25, "repeats": 2, "text": "Füße"},
    {"cue": "right", "cue_at": 2.5, "duration": 8.0, "repeats": 1, "text": "Tür zu"},
]
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
CELLS = [HEADER.split(","), ["left", 3, 8.25, 2, "Füße"], ["right", 2.5, 8, None, "Tür zu"]]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "decomposed umlauts": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "excel's sep line": "sep=;\n" + GERMAN,
    "tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "quoted decimal commas": CLEAN.replace("8.25", '"8,25"'),
    "letter case": HEADER.upper().replace("_", " ") + "\n" + BODY.replace("left", "Left"),
    "stray spaces": CLEAN.replace(" ", "\xa0").replace(",", " ,\xa0").replace("\n", " \n "),
    "empty rows": "\n,,,,\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "a title": "Day 1; cue, then rest\n\n" + GERMAN,
    "comments": CLEAN.replace("text\n", "text,Comment\n").replace("Füße", "Füße,as in the paper"),
    "xlsx": workbook(trials=CELLS),
    "xlsx with notes": workbook(notes=[["Ask Anna"]], trials=[["Day 1"], [], *CELLS, [None]]),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("Versuch 测试") / "table.csv"

    def read(content, fields=FIELDS, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, fields, **options)

    return read


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_rows(read, way):
    assert read(SAVED[way]) == ROWS


@pytest.mark.parametrize("code_page", ["mac_roman", "cp850"])
def test_a_guessed_code_page_is_said_aloud(read, code_page):
    with pytest.warns(DataWarning, match="row 2 is .*Füße"):
        assert read(CLEAN.encode(code_page)) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("repeats", "repaets"), "row 1: .*'repaets' is unknown. Did you mean 'rep"),
        (CLEAN.replace("text", "Cue"), "two columns 'cue'"),
        ("cue,cue_at\nleft,3", "'duration' is missing"),
        (CLEAN.replace("2.5", "9"), "row 3, column 'duration': 8 is not after cue_at"),
        ("Title\n\n" + CLEAN.replace("2.5", "−1"), "row 5, column 'cue_at': '-1'"),
        (CLEAN.replace("2.5", "nan"), "row 3, column 'cue_at'"),
        (CLEAN.replace("2.5", "1+1"), "row 3, column 'cue_at'"),
        (CLEAN.replace("2.5", ""), "row 3, column 'cue_at': it is empty"),
        (CLEAN.replace(",2,", ",1.000,"), "row 2, column 'repeats': .* two ways"),
        (CLEAN.replace("8.25", "8,25"), "row 2, column 6: 'Füße' has no heading"),
        (CLEAN.replace("Füße", '"Füße'), "row 2: a quotation mark"),
        (BODY + HEADER, "row 1: this row is above the header"),
        (BODY, "has no header"),
        (HEADER, "no rows"),
        ("", "is empty"),
        ("cue,text\nleft,привет".encode("cp1251"), "row 2: the letters' encoding is unknown"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (workbook(a=[*CELLS, ["left", 3, 8, "=1+1"]]), "row 4, column 'repeats': .* formula"),
        (workbook(a=CELLS, b=CELLS), "several sheets"),
        (CLEAN + "left,3,8,1," + "x" * 10_001, "row 4, column 'text'"),
        (CLEAN + "left,3,8,1," + "x" * 200_000, "too long"),
        (CLEAN + "x\n" * 2 * limits.TABLE_ROWS, "limit of 100000 rows"),
        (CLEAN + " " * limits.TABLE_BYTES, "limit of 20 MB"),
    ],
    # A workbook's bytes hold the time, and parallel workers must agree on the tests' names.
    ids=lambda value: value[-24:].strip() if isinstance(value, str) else "bytes",
)
def test_a_mistake_is_named_with_its_place(read, content, message):
    with pytest.raises(UserError, match=rf"table\.csv.*{message}"):
        read(content)


def test_a_check_of_the_callers_gains_the_row(read):
    def check(row):
        if row["cue"] == "right":
            raise ValueError("no right cues today")

    with pytest.raises(UserError, match=r"table\.csv, row 3: no right cues today\."):
        read(CLEAN, check=check)


def test_text_stays_text(read):
    texts = ["Yes, please; now", "__import__('os')", "[1, 2]", "NA", "007", "=1+1"]
    assert read("\n".join(["text", *texts]), [Field("text")]) == [{"text": t} for t in texts]


@settings(derandomize=True, deadline=None)
@given(st.text("=+-@'\t\r\n a1,\"ä", max_size=6))
def test_an_escaped_cell_is_no_formula_and_reads_back_as_typed(text):
    file = io.StringIO(newline="")
    csv.writer(file).writerow([escape_cell(text), escape_cell(-1.5)])
    file.seek(0)
    cell, number = next(csv.reader(file))
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert (unescape_cell(cell), number) == (text, "-1.5")


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.sampled_from(sorted(SAVED)), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_a_damaged_table_is_read_or_refused_but_never_crashes(read, way, place, junk, cut):
    content = SAVED[way].encode() if isinstance(SAVED[way], str) else SAVED[way]
    at = int(place * len(content))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            rows = read(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
        except UserError as error:
            assert "table.csv" in str(error)
        else:
            assert all(0 <= row["cue_at"] < row["duration"] for row in rows)
