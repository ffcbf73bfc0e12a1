import pytest

from tests.support import TRUCK_FILE


def coverage(bsis, tmp_path, text, *more):
    (tmp_path / "v.toml").write_text(text)
    return bsis("coverage", "--vehicle", tmp_path / "v.toml", *more)


def holes(result):
    return {zone["zone"]: zone["holes"] for zone in result.json["zones"] if zone["holes"]}


def test_two_side_radars_leave_no_hole(bsis, tmp_path):
    result = coverage(bsis, tmp_path, TRUCK_FILE, "--json", "--traffic", "left")
    assert (result.json["covered"], holes(result)) == (True, {})


def test_a_gap_between_two_radars_is_named_and_drawn(bsis, tmp_path):
    text = TRUCK_FILE.replace("-135.0", "-160.0").replace("-45.0", "-20.0")
    (hole,) = holes(coverage(bsis, tmp_path, text, "--json"))["right side, alongside"]
    # A wedge of 10 degrees to each side of abeam, from 1.15 to 4.5 m out.
    assert hole["area_m2"] == pytest.approx(0.1763 * (4.5**2 - 1.15**2), rel=0.03)
    assert (hole["reason"], hole["y_m"]) == ("out_of_view", pytest.approx([-5.78, -2.42], abs=0.02))
    result = coverage(bsis, tmp_path, text, "-o", tmp_path / "c.PNG")
    assert "outside every field of view" in result.out
    assert "oX" in result.out
    assert (tmp_path / "c.PNG").read_bytes().startswith(b"\x89PNG")


def test_the_body_hides_the_off_side(bsis, tmp_path):
    found = holes(
        coverage(bsis, tmp_path, TRUCK_FILE.replace("-135.0", "-180.0") + "off_side = true", "--json")
    )
    assert found["left side, behind"][0]["reason"] == "hidden"


def test_an_unknown_kind_of_picture_is_refused(bsis, tmp_path):
    result = coverage(bsis, tmp_path, TRUCK_FILE, "-o", tmp_path / "c.doc")
    assert (result.status, ".png" in result.err) == (2, True)
