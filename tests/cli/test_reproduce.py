import pytest

SHANUBHOGUE = "shanubhogue-jiheel-2013"


def test_json_has_the_promised_columns(command):
    rows = command("reproduce", SHANUBHOGUE, "--table", "1,5", "--format", "json").json["rows"]
    assert {"table", "design", "estimator", "quantity", "statistic", "printed", "computed", "verdict"} <= set(rows[0])
    assert {(row["table"], row["verdict"]) for row in rows} >= {("1", "agrees"), ("1", "differs"), ("5", "differs")}


def test_the_screen_shows_the_cells_and_their_count(command):
    whole, counts = (command("reproduce", SHANUBHOGUE, "--table", 1, *flag) for flag in ([], ["--counts"]))
    assert (whole.code, counts.code) == (0, 0)
    assert "2.9341" in whole.out
    assert "2.9341" not in counts.out
    assert whole.out.endswith(counts.out)


def test_an_edited_study_file_is_not_overwritten(command, tmp_path):
    assert command("reproduce", "tomer-gautam", "--studies", tmp_path).code == 0
    (tmp_path / "tomer-gautam.toml").write_text("mine")
    assert command("reproduce", "tomer-gautam", "--studies", tmp_path).code == 2
    assert (tmp_path / "tomer-gautam.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["guure-2021"], "guure-2012"),
        (["guure-2012", "--table", 9], "table"),
        (["guure-2012", "--replications", 0], "replications"),
        (["guure-2012", "--figures", "figures"], "no figures"),
    ],
)
def test_bad_input_names_its_cause(command, arguments, message):
    outcome = command("reproduce", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
