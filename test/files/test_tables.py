import numpy as np
import pytest

from pcc_ik_ros.api import FileError
from pcc_ik_ros.files.tables import read_targets

HEADER, ROWS = "x,y,z,qx,qy,qz,qw", ["0.1,-0.2,2.7,0.5,0,0,0.866", "0.3,0.25,2.5,0,0.1,0,1"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
WANTED = np.array([row.split(",") for row in ROWS], float)


def read(tmp_path, content, *goals):
    file = tmp_path / "targets.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_targets(str(file), *(goals or ["pose"]))


def each_line(change):
    return "\n".join(",".join(change(line.split(","))) for line in CLEAN.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("Maße für Tür\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        "# " + CLEAN.replace(",", "   "),
        CLEAN.upper(),
        CLEAN.replace("-", "−"),
        each_line(lambda cells: cells[::-1]),
        each_line(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
        each_line(lambda cells: ["name", *cells, '"a, b"', ""]),
        "Targets with x, y, z, qx, qy, qz, qw\n\n" + CLEAN,
        CLEAN.replace("\n", "\n\n,,,,,,\n# note\n"),
        "\n".join([HEADER, ROWS[0], HEADER, ROWS[1]]),
        CLEAN.replace(
            HEADER,
            ",".join([*(f"position.{k}" for k in "xyz"), *(f"orientation.{k}" for k in "xyzw")]),
        ),
        "x (mm),y_mm,Z [cm],qx,qy,qz,qw\n100,-200,270,0.5,0,0,0.866\n3e2,250,250,0,0.1,0,1",
    ],
    ids=range(19),
)
def test_a_file_as_people_save_it_gives_the_clean_targets(tmp_path, content):
    targets = read(tmp_path, content)
    assert not targets.faults and (targets.rows == WANTED).all()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,2,3,0,0,1", "6 values"),
        ("1,5,2,3,0,0,0,1", "Decimal commas need quotes"),
        ("1,,3,0,0,0,1", "y is empty"),
        ("1,2,nan,0,0,0,1", "z is 'nan'"),
        ("1_0,2,3,0,0,0,1", "x is '1_0'"),
        ("#N/A,2,3,0,0,0,1", "x is '#N/A'"),
        ("1,2,3,0,0,0,0", "quaternion is zero"),
        ("Total", "1 values"),
    ],
)
def test_a_bad_row_is_reported_in_its_place(tmp_path, row, words):
    targets = read(tmp_path, "\n".join([HEADER, ROWS[0], "", row, ROWS[1]]))
    assert (
        list(targets.faults) == [1] and "line 4" in targets.faults[1] and words in targets.faults[1]
    )
    assert (targets.rows[[0, 2]] == WANTED).all() and np.isnan(targets.rows[1]).all()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("\n".join(ROWS), "never guessed"),
        (CLEAN.replace("qx,qy,qz,qw", "q0,q1,q2,q3"), "lacks qx, qy, qz, qw.*never guessed"),
        (each_line(lambda cells: [*cells, cells[0]]), "two columns are named x"),
        (CLEAN.replace("x,", "x (in),", 1), "no known unit"),
        (CLEAN.replace(",", ";").replace("0.3", "1,300"), "line 3.*line 2.*decimal mark"),
        (f'{HEADER},note\n{ROWS[0]},"open\n{ROWS[1]},b\n', "line 2: a quote is not closed"),
        (HEADER, "no rows"),
        ("", "no header"),
        (b"PK\3\4\0\0\1\2\3\4\5\6\7" * 50, "not a text file|no header"),
        (HEADER + "\n" * 3_000_000, "more than 1000000 rows"),
    ],
    ids=range(10),
)
def test_an_ambiguous_file_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises(FileError, match=words):
        read(tmp_path, content)


def test_a_total_row_is_not_taken_for_a_target(tmp_path):
    targets = read(tmp_path, f"name,{HEADER}\na,{ROWS[0]}\nTotal,{ROWS[1]}")
    assert list(targets.faults) == [1] and "line 3" in targets.faults[1]


def test_the_columns_say_whether_via_points_are_poses_or_contacts(tmp_path):
    assert read(tmp_path, "x,y,z,nx,ny,nz\n1,2,3,0,0,1", "pose", "contact").goal == "contact"
    with pytest.raises(FileError, match="choose with --goal"):
        read(tmp_path, HEADER + ",nx,ny,nz\n1,2,3,0,0,0,1,0,0,1", "pose", "contact")
