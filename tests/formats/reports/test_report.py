"""What a report's tables show."""

import re

from almm.almm_plugin.formats.reports.report import Report


def test_a_number_that_rounds_to_a_thousand_has_no_exponent(tmp_path):
    report = Report("title", "a.tif")
    report.table(["value"], [[999.4], [999.7], [1234.0]])
    report.write(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert re.findall(r">([^<>]+)</td>", page) == ["999", "1,000", "1,234"]
