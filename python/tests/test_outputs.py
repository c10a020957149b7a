"""Results as files, tables and maps."""

from html.parser import HTMLParser

import geopandas
import pytest
from support import TRIPS

import wakeline

HOSTILE = "</td></script>\"'><script>alert(1)</script>\x1b[2J"


class Page(HTMLParser):
    """The tags and the text that a browser would find."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_write_picks_the_format_and_counts_the_rows(voyage, tmp_path):
    path = tmp_path / "it's $here.parquet"
    result = voyage.sql("SELECT ST_Point(lon, lat) AS place FROM voyage WHERE id = ? ORDER BY t; -- why", [2])
    assert result.write(path) == 2
    assert [point.wkt for point in geopandas.read_parquet(path).geometry] == ["POINT (0 0)", "POINT (1 0)"]


def test_write_takes_the_options_of_copy(db, tmp_path):
    result = db.sql("SELECT '=1' AS a, 2 AS \"the day\"")
    result.write(tmp_path / "out.txt", format="csv", delimiter=";", spreadsheet=True)
    assert (tmp_path / "out.txt").read_text(encoding="utf-8") == "\ufeffa;the day\n'=1;2\n"
    result.write(tmp_path / "days", format="parquet", partitioned_by="the day")
    assert len(list(tmp_path.glob("days/the*day=2/*.parquet"))) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colour": "id"}, "Did you mean color"),
        ({"a) --": 1}, "no option 'a"),
        ({"format": "csv --"}, "no format 'csv"),
    ],
)
def test_a_bad_option_writes_nothing(voyage, tmp_path, options, message):
    with pytest.raises(wakeline.Error, match=message):
        voyage.sql(TRIPS).write(tmp_path / "map.html", **options)
    assert list(tmp_path.iterdir()) == []


def test_a_result_shows_as_a_table(db):
    result = db.sql("SELECT 1 AS id, NULL AS name, ST_Point(1, 2) AS place, INTERVAL '90 minutes' AS span")
    assert repr(result).splitlines() == [
        "id      name  place       span",
        "bigint  null  binary      interval",
        "------  ----  ----------  --------",
        "1       NULL  POINT(1 2)  01:30:00",
        "1 row",
    ]
    assert Page(result._repr_html_()).texts[8:] == ["1", "NULL", "POINT(1 2)", "01:30:00", "1 row"]


def test_showing_a_result_reads_only_its_first_rows(db):
    assert repr(db.sql("FROM range(1000000000000000)")).splitlines()[-2:] == ["19", "the first 20 rows"]


def test_cells_and_names_stay_text(db):
    shown = db.sql('SELECT $text AS "<b>"', text=HOSTILE)._repr_mimebundle_()
    page = Page(shown["text/html"])
    assert {tag for tag, _ in page.tags} == {"div", "table", "thead", "tbody", "tr", "th", "td", "br", "small"}
    assert page.texts[:3] == ["<b>", "text", HOSTILE.replace("\x1b", "\\x1b")]
    assert "\x1b" not in shown["text/plain"]


def test_a_map_is_the_page_that_copy_writes_in_a_sandbox(voyage, tmp_path):
    result = voyage.sql(f"SELECT *, $text AS name FROM ({TRIPS})", text=HOSTILE)
    drawn = result.map(color="id", title=HOSTILE, basemap="none")
    ((tag, attributes),) = Page(drawn._repr_html_()).tags
    assert (tag, attributes["sandbox"], attributes["srcdoc"]) == ("iframe", "allow-scripts", drawn.html)
    assert "<script>alert" not in drawn.html
    drawn.save(tmp_path / "saved.html")
    result.write(tmp_path / "written.html", color="id", title=HOSTILE, basemap="none")
    assert (tmp_path / "saved.html").read_bytes() == (tmp_path / "written.html").read_bytes()


def test_a_map_names_a_missing_column(voyage):
    with pytest.raises(wakeline.Error, match="color names 'speed', which is not a column"):
        voyage.sql(TRIPS).map(color="speed")
