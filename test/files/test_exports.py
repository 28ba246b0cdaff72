"""Files in the layouts of trackers and tools. Each holds the point P, in its own unit."""

import json
import struct

import numpy as np
import openpyxl
import pytest

from pcc_ik_ros.api import FileError, read_targets

P, Q, N = [0.01, -0.02, 0.09], [0.5, 0.0, 0.0, 0.866], [0.0, 0.6, 0.8]
NDI_TOOL = "Port {},Frame,Face,State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error"
SEEN, LOST = "7,1,OK,0.866,0.5,0,0,10,-20,90,0.1", "8,1,Missing" + ",-3.697314E28" * 7 + ",0"
PLY = "ply\nformat {} 1.0\nelement vertex 1\n{}element face 0\nend_header\n"
PLY_FIELDS = "".join(f"property float {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz"))
PCD = "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z normal_x normal_y normal_z\nSIZE 4 4 4 4 4 4\n"
PCD += "TYPE F F F F F F\nCOUNT 1 1 1 1 1 1\nWIDTH 1\nHEIGHT 1\nPOINTS 1\nDATA {}\n"
PACKED = struct.pack("<6f", *P, *N)
MARKUPS = {"markups": [{"coordinateSystem": "RAS", "controlPoints": [{"position": [10, -20, 90]}]}]}

POSES = {
    "ndi": f"Tools,{NDI_TOOL.format(1)}\n1,Port 1,{SEEN}",
    "motive": "Format Version,1.23,Length Units,Millimeters\n\n,Name" + ",tip" * 7 + "\n,"
    + ",Rotation" * 4 + ",Position" * 3 + "\nFrame,Time,X,Y,Z,W,X,Y,Z\n"
    "0,0.0,0.5,0,0,0.866,10,-20,90",
    "vicon": "Objects\n100\n,,Global Angle (Quaternion) tip:tip,,,,,,\n"
    "Frame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\n,,,,,,mm,mm,mm\n1,0,0.5,0,0,0.866,10,-20,90",
    "tum": "# ground truth\n# timestamp tx ty tz qx qy qz qw\n1.5 0.01 -0.02 0.09 0.5 0 0 0.866",
    "euroc": "#timestamp,p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],"
    "q_RS_z [],v_RS_R_x [m s^-1],v_RS_R_y [m s^-1],v_RS_R_z [m s^-1]\n"
    "14,0.01,-0.02,0.09,0.866,0.5,0,0,1,2,3",
    "plotjuggler": "__time," + ",".join(f"/tip/pose/orientation/{k}" for k in "wxyz") + ","
    + ",".join(f"/tip/pose/position/{k}" for k in "xyz") + ",/other\n"
    "1,0.866,0.5,0,0,0.01,-0.02,0.09,\n2,,,,,,,,5",
    "rostopic": "%time,field.header.frame_id," + ",".join(f"field.pose.position.{k}" for k in "xyz")
    + "," + ",".join(f"field.pose.orientation.{k}" for k in "xyzw")
    + "\n17,base_link,0.01,-0.02,0.09,0.5,0,0,0.866",
}  # fmt: skip
CONTACTS = {
    "cloudcompare": "//X Y Z R G B Nx Ny Nz\n1\n0.01 -0.02 0.09 255 0 0 0 0.6 0.8",
    "ply": PLY.format("ascii", PLY_FIELDS) + "0.01 -0.02 0.09 0 0.6 0.8\n",
    "ply_binary": PLY.format("binary_little_endian", PLY_FIELDS).encode() + PACKED,
    "pcd": PCD.format("ascii") + "0.01 -0.02 0.09 0 0.6 0.8\n",
    "pcd_utf16": (PCD.format("ascii") + "0.01 -0.02 0.09 0 0.6 0.8\r\n").encode("utf-16"),
    "pcd_cr": (PCD.format("ascii") + "0.01 -0.02 0.09 0 0.6 0.8\n").replace("\n", "\r"),
    "pcd_binary": PCD.format("binary").encode() + PACKED,
    "pcd_compressed": PCD.format("binary_compressed").encode()
    + struct.pack("<IIB", 25, 24, 23)
    + PACKED,
}
POINTS = {
    "fcsv": "# Markups fiducial file version = 5.6\n# CoordinateSystem = LPS\n"
    "# columns = id,x,y,z,ow,ox,oy,oz,label\n1,10,-20,90,0,0,0,1,entry,2,0",
    "old_fcsv": "# Fiducial List file a.fcsv\n# columns = label,x,y,z,sel,vis\na,10,-20,90,1,1",
    "markups": json.dumps(MARKUPS),
    "units_row": "x,y,z\nmm,mm,mm\n10,-20,90",
    "preamble": "Units: millimetres\nx;y;z\n10;-20;90",
    "spaced_units": "x (cm) y (cm) z (cm)\n1 -2 9",
    "commented_row": "label,x,y,z\n#a,1,1,1\nb,0.01,-0.02,0.09",
    "commented_time": "t,x,y,z\n# 0.5,1,1,1\n1.0,0.01,-0.02,0.09",
}


@pytest.fixture
def read(tmp_path):
    def from_content(content, *goals, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_targets(tmp_path / "file", *goals, **options)

    return from_content


@pytest.mark.parametrize("name", POSES | CONTACTS | POINTS)
def test_an_export_gives_its_target_in_metres(read, name):
    found = read((POSES | CONTACTS | POINTS)[name])
    assert not found.faults and found.positions == pytest.approx(np.array([P]), abs=1e-15)
    assert (None if found.aims is None else found.aims[0].tolist()) == (
        Q if name in POSES else N if name in CONTACTS else None
    )


def test_a_patients_axes_are_named_and_not_flipped(read):
    assert "LPS" in read(POINTS["fcsv"]).notes[0] and "RAS" in read(POINTS["markups"]).notes[0]


def test_a_lost_frame_is_reported_or_on_request_left_out(read):
    text = f"{POSES['ndi']}\n1,Port 1,{LOST}"
    assert "lost marker" in read(text).faults[1] and np.isnan(read(text).positions[1]).all()
    assert len(read(text, skip_lost=True).rows) == 1
    assert "lost marker" in read(POSES["vicon"] + "\n2,0").faults[1]


def test_one_of_several_tools_must_be_chosen(read):
    text = f"Tools,{NDI_TOOL.format(1)},{NDI_TOOL.format(2)}\n2,Port 1,{LOST},Port 2,{SEEN}"
    with pytest.raises(FileError, match="'port 1', 'port 2'; choose one with --columns"):
        read(text)
    assert read(text, columns="Port 2").rows[0] == pytest.approx(P + Q)


def test_options_say_what_a_file_cannot(read):
    text, names = "17,camera,10,-20,90,0.5,0,0,0.866", "_,frame_id,x,y,z,qx,qy,qz,qw"
    with pytest.raises(FileError, match=r"frame 'camera'.*--frame-pose"):
        read(text, columns=names)
    found = read(text, columns=names, units="mm", frame_pose=(1, 0, 0, 0, 0, 1, 0))
    assert found.rows[0] == pytest.approx([0.99, 0.02, 0.09, 0, 0.5, 0.866, 0])


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("x (mm),y,z\n1,2,3", {}, "only some of x, y and z have a unit"),
        ("x_mm,y_mm,z_mm\n1,2,3", {"units": "cm"}, "are in mm, not cm"),
        ("a,b,c\n1,2,3", {}, "do not tell which columns"),
        ("1,2,3,4", {"columns": "x,y,z"}, "4 values, but --columns names 3"),
        ("frame_id,x,y,z\na,1,2,3\nb,1,2,3", {}, "mixes the frames a, b"),
        (CONTACTS["pcd_binary"][:-3], {}, "no whole PCD file"),
        (POINTS["fcsv"].replace("LPS", "IJK"), {}, "voxel indices"),
    ],
)
def test_what_cannot_be_known_is_refused(read, content, options, words):
    with pytest.raises(FileError, match=words):
        read(content, **options)


def test_targets_that_would_fit_in_millimetres_are_pointed_out(read, needle):
    assert "--units mm" in read("x,y,z\n10,-20,90", robot=needle).notes[0]
    assert not read("x,y,z\n0.01,-0.02,0.09", robot=needle).notes


def test_a_workbook_is_read_from_its_one_table_or_the_named_sheet(tmp_path):
    book, file = openpyxl.Workbook(), tmp_path / "targets.xlsx"
    book.active.append(["Notes on the trial"])
    for name, z in (("first", 90), ("second", 50)):
        page = book.create_sheet(name)
        for row in (["Targets"], [], ["X [mm]", "Y [mm]", "Z [mm]"], [10, "-20", z]):
            page.append(row)
        book.save(file)
        assert read_targets(file, sheet=name * (z == 50)).positions[0] == pytest.approx(
            [*P[:2], z / 1e3]
        )
    with pytest.raises(FileError, match="first, second; choose one with --sheet"):
        read_targets(file)
