"""Nevada charts and single inspections, against the same units written out one by one. `|` ends a line."""

import datetime as dt
import io
import random

import openpyxl
import pandas as pd
import pytest

from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.reading import read
from jaxweibull.errors import InputError

CHART = "Month,Shipped,Feb,Mar,Apr|Jan,200,2,4,5|Feb,260,,3,6|Mar,240,,,1"
RETURNS = LifeData([1, 2, 3, 1, 2, 3], [1, 1, 1, 0, 0, 0], [6, 10, 5, 239, 251, 189])
WHEELS = "hours,inspected,failed|4,39,0|10,53,4|14,33,2"
INSPECTED = LifeData.intervals([0, 0, 4, 10, 14], [10, 14, None, None, None], [4, 2, 39, 49, 31])
ONCE = LifeData.intervals([4, 0, 14], [None, 10, None])


@pytest.fixture
def reading(saved):
    return lambda text, **options: read(saved(text.replace("|", "\n")), **options)


def month(number):
    return dt.datetime(2021 + number // 12, number % 12 + 1, 1)


LABELS = {
    **{
        form: lambda number, form=form: f"{month(number):{form}}"
        for form in ("%b", "%B", "%b-%y", "%b %Y", "%Y-%m", "%m/%Y", "%Y%m", "%Y-%m-%d", "%d-%b-%Y")
    },
    "month ends": lambda number: f"{month(number + 1) - dt.timedelta(days=1):%d/%m/%Y}",
    "numbers": str,
    "years": lambda number: str(1990 + number),
    "weeks": lambda number: f"Week {number}",
    "ISO weeks": lambda number: f"{dt.date(2020, 11, 2) + dt.timedelta(weeks=number):%G-W%V}",
    "Mondays": lambda number: str(dt.date(2020, 11, 2) + dt.timedelta(weeks=number)),
    "quarters": lambda number: f"Q{number % 4 + 1}",
    "quarters of years": lambda number: f"{2020 + number // 4}Q{number % 4 + 1}",
}


def random_chart(rng, label):
    """Its rows of cells, and the life data that they stand for."""
    first = rng.randrange(12)
    last = first + rng.choice([3, 5, 11, 12, 15])
    columns = range(first + rng.randrange(2), last + 1)  # perhaps with one for the first period of shipment
    rows, units = [["Period", "Shipped", *map(label, columns)]], []
    for shipment in range(first, last + rng.randrange(2)):
        returns = {period: rng.randrange(1, 5) for period in columns if period > shipment}
        rows.append([label(shipment), 300, *(returns.get(period, "") for period in columns)])
        units += [(period - shipment, 1, count) for period, count in returns.items()]
        units.append((last - shipment, 0, 300 - sum(returns.values())))
    return rows, LifeData(*zip(*units, strict=True))


def within_periods(exact):
    upper = [age if failed else None for age, failed in zip(exact.times, exact.failed, strict=True)]
    return LifeData.intervals(exact.times - exact.failed, upper, exact.counts)


@pytest.mark.parametrize("kind", LABELS)
def test_random_charts_under_each_kind_of_label(saved, kind):
    rng = random.Random(kind)
    for _ in range(4):
        (header, *rows), expected = random_chart(rng, LABELS[kind])
        rows = rows[:: rng.choice([1, -1])]
        if rng.random() < 0.5:
            header, rows = [*header, "Total"], [[*row, sum(filter(None, row[2:]))] for row in rows]
            rows.append(["Total", *(sum(filter(None, cells)) for cells in list(zip(*rows, strict=True))[1:])])
        separator = rng.choice(",;\t")
        lines = ["Warranty returns"] * rng.randrange(2) + [separator.join(map(str, row)) for row in [header, *rows]]
        text = rng.choice([str, str.upper, str.lower])(rng.choice(["\n", "\r\n"]).join(lines))
        assert read(saved(text), layout="nevada") == expected, text
        assert read(saved(text), layout="nevada-intervals") == within_periods(expected), text


def test_charts_in_workbooks_and_frames(tmp_path):
    rows, expected = random_chart(random.Random(0), month)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell or None for cell in row])
    book.save(tmp_path / "chart.xlsx")
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    for source in (tmp_path / "chart.xlsx", frame, frame.set_index("Period")):
        assert read(source, layout="nevada") == expected
    assert read(pd.read_csv(io.StringIO(CHART.replace("|", "\n")), index_col=0), layout="nevada") == RETURNS


@pytest.mark.parametrize(
    "text",
    [
        ",,Returns,,|" + CHART,
        "Covers:,Jan 2023,Apr 2023|" + CHART + "|Cumulative,,2,9,21",
        "Apr,Mar,Feb,Shipped,Month|5,4,2,200,Jan|6,3,,260,Feb|1,,,240,Mar",
        "Month,Shipped,Feb,Mar,Apr,|Jan,200,2,4,5,11|Feb,260,,3,6,9|Mar,240,,,1,1",
        "Month,Shipped,44958,44986,45017|44927,200,2,4,5|44958,260,,3,6|44986,240,,,1",  # a spreadsheet's day numbers
        "Month,Shipped,Returns,,|,,Feb,Mar,Apr|Jan,200,2,4,5|Feb,260,,3,6|Mar,240,,,1",
        ",Qty,Feb,Mar,Apr|Mar,240,-,-,1|Jan,200,2,4,5|Feb,260,0,3,6|,700,2,7,12",
        "Sold,Ship month,Apr,Mar,Feb,Survivors|200,Jan,5,4,2,189|260,Feb,6,3,,251|240,Mar,1,,,239",
        "Monat,Menge,Dez,Jan,Feb|Nov,200,2,4,5|Dez,260,,3,6|Jan,240,,,1",
        "Month Shipped Feb Mar Apr|Jan 200 2 4 5|Feb 260 0 3 6|Mar 240 0 0 1",
    ],
)
def test_other_ways_to_draw_one_chart(reading, text):
    assert reading(text, layout="nevada") == RETURNS


def test_a_chart_keeps_its_groups_and_says_what_it_left_out(reading):
    text = "Plant,Month,Shipped,Feb,Mar|A,Jan,20,2,4|A,Feb,30,,3|B,Jan,10,,1|,Total,60,2,8"
    data = reading(text, layout="nevada", keep="Plant")
    records = data._records
    assert records.take(records.kept["Plant"].texts() == "B").life_data() == LifeData([2, 2], [1, 0], [1, 9])
    assert data.columns == (
        "start = 'Month', count = 'Shipped' (units shipped); the totals in row 5 are left out; "
        "returns in 2 columns, to 'Mar'; ages in months; returns are taken to fail at exactly those ages, which "
        "overstates wear-out if the periods are few; to allow for that, give layout='nevada-intervals' "
        "(--layout nevada-intervals)"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (WHEELS, INSPECTED),
        ("Turbine wheels|" + WHEELS.upper().replace(",", ";") + "|Total;125;6", INSPECTED),
        (WHEELS + "|,125,6", INSPECTED),
        ("age,n,number cracked|4,39,|10,53,4|14,33,2", INSPECTED),
        ("exposure,cracked,not cracked|4,0,39|10,4,49|14,2,31", INSPECTED),
        ("hours,inspected,failed,% failed|4,39,0,0|10,53,4,7.5|14,33,2,6.1", INSPECTED),
        ("hours,tested,passed|4,39,39|10,53,49|14,33,31", INSPECTED),
        ("hours,total,failed,survived|4,39,0,39|10,53,4,49|14,33,2,31", INSPECTED),
        ("hours,status,count|4,0,39|10,1,4|10,0,49|14,1,2|14,0,31", INSPECTED),
        ("hours,inspected,failed|4,3,0|10,5,1", LifeData.intervals([4, 0, 10], [None, 10, None], [3, 1, 4])),
        ("inspection time,failed|4,0|10,1|14,0", ONCE),
        ("age at inspection,result|4,pass|10,fail|14,pass", ONCE),
        ("hours,ok|4,yes|10,no|14,yes", ONCE),
        (
            "installed,inspected on,cracked|2023-01-01,2023-01-05,N|2023-01-01,2023-01-11,Y|2023-01-01,2023-01-15,N",
            ONCE,
        ),
    ],
)
def test_units_seen_once(reading, text, expected):
    assert reading(text, layout="current-status") == expected


def test_units_seen_once_in_a_frame_keep_their_groups():
    frame = pd.DataFrame({"hours": [4, 10], "inspected": [3, 5], "failed": [1, 2], "lot": ["a", "b"]})
    records = read(frame, layout="current-status", keep="lot")._records
    own = records.take(records.kept["lot"].texts() == "b").life_data()
    assert own == LifeData.intervals([0, 10], [10, None], [2, 3])


ONE_EACH = "hours,n,failed|4,3,0|10,5,1"
ONCE_EACH, NEVADA = {"layout": "current-status"}, {"layout": "nevada"}


@pytest.mark.parametrize(
    ("text", "given", "remedy", "expected"),
    [
        (CHART, {}, NEVADA, RETURNS),
        ("Month,Shipped,2,3,4|1,200,2,4,5|2,260,,3,6|3,240,,,1", {}, NEVADA, RETURNS),
        ("Month,a,b,Feb,Mar,Apr|Jan,7,200,2,4,5|Feb,9,260,,3,6|Mar,4,240,,,1", NEVADA, {"count": "b"}, RETURNS),
        (
            "Month,Shipped,2/1/23,3/1/23,4/1/23|1/1/23,200,2,4,5|2/1/23,260,,3,6|3/1/23,240,,,1",
            NEVADA,
            {"month_first": True},
            RETURNS,
        ),
        (WHEELS, {}, ONCE_EACH, INSPECTED),
        (WHEELS.replace("inspected", "n"), {}, ONCE_EACH, INSPECTED),
        (WHEELS.replace("inspected,failed", "wheels,cracked"), {}, ONCE_EACH, INSPECTED),
        ("hours,z,failures|4,39,3|10,53,4", {}, {"count": "failures"}, LifeData([4, 10], counts=[3, 4])),
        ("hours,z,failed|4,39,3|10,53,4", {}, {"failure_codes": 3}, LifeData([4, 10], [1, 0])),
        ("hours,z,cracks|4,39,3|10,53,4", {}, {"count": "none"}, LifeData([4, 10])),
        (WHEELS.replace("failed", "cracked"), {}, ONCE_EACH, INSPECTED),
        ("inspection time,failed|4,0|10,1|14,0", {}, ONCE_EACH, ONCE),
        (WHEELS.replace("failed", "x").replace("inspected", "y"), ONCE_EACH, {"status": "x", "count": "y"}, INSPECTED),
        (ONE_EACH, ONCE_EACH, {"failure_codes": 1}, LifeData.intervals([4, 0], [None, 10], [3, 5])),
    ],
)
def test_each_remedy_gives_the_right_data(reading, text, given, remedy, expected):
    with pytest.raises(InputError) as refusal:
        reading(text, **given)
    assert all(f"--{name.replace('_', '-')}" in str(refusal.value) for name in remedy)
    assert reading(text, **given, **remedy) == expected


@pytest.mark.parametrize("options", [{}, {"count": "failed"}, {"status": "failed"}, {"count": "inspected"}])
def test_numbers_inspected_are_offered_no_role_that_would_misread_them(reading, options):
    with pytest.raises(InputError, match="--layout current-status") as refusal:
        reading(WHEELS, **options)
    assert "-column" not in str(refusal.value)
    watched = "hours,at risk,failed,removed|4,39,0,4|10,35,4,31"  # the other remedy
    assert reading(watched) == LifeData([4, 10, 10], [0, 1, 0], [4, 4, 31])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CHART.replace("260,,3,6", "260,3,6"), NEVADA, "row 3, column 3 .* age 0"),
        (CHART.replace("240,,,1", "240,1"), NEVADA, "row 4, column 3 .* before they were shipped"),
        (CHART.replace("260", "8"), NEVADA, "row 3, column 2 .* more units came back"),
        (CHART.replace("3,6", "3.5,6"), NEVADA, "row 3, column 4 .* whole number"),
        (CHART.replace("Apr", "Jun"), NEVADA, "'Jun'.* is not the period after"),
        (CHART.replace("Apr", "Arp"), NEVADA, "'Arp'.* names no period"),
        (CHART.replace("Apr", "Apr,May"), NEVADA, "'May'.* is empty"),
        (CHART + "|May,100", NEVADA, "row 5.* after the last period"),
        (CHART.replace("Feb,Mar,Apr", "1,2,3"), NEVADA, "row 2.* not with their age"),
        ("Month,Shipped,2023-04,2023-05|2023-01,20,1,2", NEVADA, "row 2.* no column has the returns"),
        (CHART.replace(",", " "), NEVADA, "spaces do not show"),
        (WHEELS, NEVADA, "no row names the periods"),
        *[(CHART, NEVADA | {name: "1"}, f"{name}=.* does not apply") for name in ("time", "as_of", "scheme", "mode")],
        (WHEELS.replace("53", "3"), ONCE_EACH, "row 3.* more than the units"),
        ("hours,total,failed,survived|4,39,2,39", ONCE_EACH, "row 2.* do not add up"),
        ("hours,inspected,failed|4,39,0|10,53,", ONCE_EACH, "row 3.* empty"),
        ("hours,inspected,failed|0,39,1|10,53,2", ONCE_EACH, "row 2.* time 0"),
        (WHEELS, ONCE_EACH | {"removed": 2}, "removed=.* does not apply"),
        (WHEELS, {"layout": "navada"}, "Did you mean 'nevada'"),
    ],
)
def test_what_is_refused(reading, text, options, message):
    with pytest.raises(InputError, match=message):
        reading(text, **options)
