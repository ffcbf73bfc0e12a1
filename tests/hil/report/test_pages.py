import pytest

from tests.support import DATA, TRUCK_FILE

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>$"


@pytest.mark.parametrize(
    "words", [("test", "r151", "--only", "failure_<*"), ("replay", DATA / "turn2.log.gz")]
)
def test_a_report_loads_alone_and_names_stay_text(bsis, page, tmp_path, words):
    (tmp_path / "v.toml").write_text(TRUCK_FILE.replace("side_rear", HOSTILE))
    report = tmp_path / "report.html"
    assert bsis(*words, "--vehicle", tmp_path / "v.toml", "--report", report).status == 0
    page.goto(report.as_uri())
    assert HOSTILE in page.inner_text("body")
    assert page.evaluate("document.images.length > 0 && [...document.images].every(i => i.naturalWidth > 0)")
    assert ("a part of the suite" in page.inner_text("body")) == ("--only" in words)
    assert page.problems == []
    assert [url for url in page.requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
