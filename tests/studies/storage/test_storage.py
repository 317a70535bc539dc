import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxweibull as jw
from jaxweibull.studies.blocks import BlockRange, Simulator
from tests.studies.scale_helpers import FORMAT_1, STUDY, assert_same, blocks, snapshot, study_file


@pytest.fixture(scope="module")
def expected():
    return jw.simulate(STUDY)


@pytest.fixture
def folder(tmp_path):
    jw.simulate(STUDY, out=tmp_path / "out", block_size=250)
    return tmp_path / "out"


@pytest.fixture
def computed(monkeypatch):
    """The spans that are computed from here on."""
    spans, compute = [], Simulator.compute
    monkeypatch.setattr(Simulator, "compute", lambda simulator, span: (spans.append(span), compute(simulator, span))[1])
    return spans


def test_a_stored_result_is_the_result_in_memory(tmp_path, expected):
    assert_same(jw.simulate(STUDY, out=tmp_path, keep=False), expected)
    assert_same(jw.load(str(tmp_path)), expected)


@pytest.mark.parametrize("block_size", [50, 64, 250])
def test_the_summary_is_summed_alike_whatever_the_blocks(monkeypatch, tmp_path, block_size):
    monkeypatch.setattr(Simulator, "_cell", lambda simulator, design: 64)
    expected = jw.simulate(STUDY)
    assert_same(jw.simulate(STUDY, block_size=block_size), expected)
    assert_same(jw.simulate(STUDY, block_size=block_size, out=tmp_path), expected)


def test_xarray_opens_the_blocks(folder, expected):
    files = [xr.load_dataset(path, engine="scipy") for path in blocks(folder)]
    whole = xr.combine_by_coords(files, combine_attrs="drop").transpose("design", "replication", "estimator")
    assert list(whole.estimator.values) == list(expected.estimates.estimator.values)
    for name in ("raw", "cause", "replication"):
        np.testing.assert_array_equal(whole[name], expected.estimates[name])


def test_the_manifest_names_the_study_and_the_versions(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["study"]["settings"]["seed"] == 7
    assert manifest["study"]["settings"]["schemes"] == ["0*4,15", "15,0*4"]
    assert manifest["versions"][0]["jaxweibull"] == jw.__version__
    assert manifest["versions"][0]["numpy"] == np.__version__


def test_a_finished_study_computes_nothing_however_it_is_spelt(folder, computed, expected):
    result = jw.simulate(STUDY.replace(schemes=[[0, 0, 0, 0, 15], "15, 0,0,0,0"], methods="MAXIMUM"), out=folder)
    assert not computed
    np.testing.assert_array_equal(result.estimates.raw, expected.estimates.raw)


def test_more_replications_extend_it(folder, computed):
    longer = STUDY.replace(replications=777)
    result = jw.simulate(longer, out=folder, block_size=1000)
    assert sorted(computed) == [BlockRange(design, 600, 777) for design in range(4)]
    assert_same(result, jw.simulate(longer))
    assert jw.load(folder).replications == 777


def test_fewer_replications_lose_nothing(folder, computed, expected):
    shorter = STUDY.replace(replications=301)
    result = jw.simulate(shorter, out=folder)
    assert not computed
    assert_same(result, jw.simulate(shorter))
    assert_same(jw.load(folder), expected)
    assert_same(jw.load(folder, replications=301), result)


def test_an_abandoned_extension_can_be_taken_back(folder, expected):
    jw.simulate(STUDY.replace(replications=700), out=folder)
    blocks(folder)[-1].unlink()
    with pytest.raises(jw.InputError, match=r"unfinished: 100 of 2,800 .*load\(folder, replications=600\)"):
        jw.load(folder)
    assert_same(jw.load(folder, replications=600), expected)
    jw.simulate(STUDY, out=folder)
    assert_same(jw.load(folder), expected)


def test_gaps_are_filled_with_blocks_of_another_size(folder, computed, expected):
    blocks(folder)[1].unlink()
    with pytest.raises(jw.InputError, match="unfinished: 250 of 2,400"):
        jw.load(folder)
    assert_same(jw.simulate(STUDY, out=folder, block_size=200), expected)
    assert sorted(computed) == [BlockRange(0, 250, 400), BlockRange(0, 400, 500)]


def test_overlapping_blocks_count_once(folder, tmp_path, expected):
    jw.simulate(STUDY, out=tmp_path / "other", block_size=170)
    shutil.copytree(tmp_path / "other" / "blocks", folder / "blocks", dirs_exist_ok=True)
    assert_same(jw.load(folder), expected)


def flip(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def from_another_study(path):
    other = path.parents[2] / "other"
    jw.simulate(STUDY.replace(seed=8), out=other, block_size=250)
    return (other / "blocks" / path.name).read_bytes()


DAMAGE = {
    "empty": lambda path: b"",
    "truncated": lambda path: path.read_bytes()[:-8],
    "lengthened": lambda path: path.read_bytes() + b"\0",
    "a bit of the header": lambda path: flip(path.read_bytes(), 21),
    "a bit of the data": lambda path: flip(path.read_bytes(), 3000),
    "another design's": lambda path: path.with_name("00000" + path.name[5:]).read_bytes(),
    "another study's": from_another_study,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_block_is_reported_and_recomputed(folder, computed, expected, caplog, damage):
    path = blocks(folder)[4]
    path.write_bytes(DAMAGE[damage](path))
    computed.clear()
    with pytest.raises(jw.InputError, match=f"{path.name} is damaged"):
        jw.load(folder)
    assert_same(jw.simulate(STUDY, out=folder), expected)
    assert computed == [BlockRange(1, 250, 500)]
    assert path.name in caplog.text


def test_a_block_that_goes_after_loading_is_missed(folder):
    result = jw.load(folder)
    blocks(folder)[0].unlink()
    with pytest.raises(jw.InputError, match="unfinished"):
        result.select(quantity="shape")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 8}, r"seed \(7 there, 8 here\)"),
        ({"schemes": ["0*4,15", "14,0*4"]}, r"schemes \(15,0\*4 there, 14,0\*4 here\)"),
        ({"truths": [{"shape": 1.5, "scale": 1.5}]}, "truths"),
        ({"objectives": ["spacings"]}, r"objectives \(likelihood there, spacings here\)"),
        ({"methods": ["maximum", "lindley"]}, "methods"),
        ({"quantities": ["scale", "shape"]}, "quantities"),
        ({"quantities": {"shape": "scale", "scale": "shape"}}, "the quantity shape"),
        ({"fix": ["shape"]}, "fix"),
        ({"level": 0.9}, "level"),
        ({"common_random_numbers": True}, "common_random_numbers"),
    ],
)
def test_a_different_study_is_refused_with_nothing_touched(folder, change, named):
    before = snapshot(folder)
    with pytest.raises(jw.InputError, match=f"different study.*{named}"):
        jw.simulate(STUDY.replace(**change), out=folder)
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    ("name", "message"), [("notes.txt", "holds 'notes.txt'"), ("manifest.json", "not a study's manifest")]
)
def test_a_folder_of_other_things_is_refused_with_nothing_touched(tmp_path, name, message):
    (tmp_path / name).write_text("{}")
    before = snapshot(tmp_path)
    with pytest.raises(jw.InputError, match=message):
        jw.simulate(STUDY, out=tmp_path)
    with pytest.raises(jw.InputError, match="is a file"):
        jw.simulate(STUDY, out=tmp_path / name)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "format 2.*Upgrade"),
        ('"replications": 600', '"replications": 500', "damaged"),
        ("}", "", "damaged"),
    ],
)
def test_a_later_or_damaged_manifest_is_refused(folder, old, new, message):
    (folder / "manifest.json").write_text((folder / "manifest.json").read_text().replace(old, new))
    before = snapshot(folder)
    with pytest.raises(jw.InputError, match=message):
        jw.load(folder)
    with pytest.raises(jw.InputError, match=message):
        jw.simulate(STUDY, out=folder)
    assert snapshot(folder) == before


def test_load_says_what_is_not_a_result(tmp_path):
    for folder, message in [
        (tmp_path, "no manifest.json"),
        (tmp_path / "x", "no such folder"),
        (3, "path"),
        ("", "path"),
    ]:
        with pytest.raises(jw.InputError, match=message):
            jw.load(folder)


def test_a_kill_during_the_first_write_leaves_a_usable_folder(tmp_path, expected):
    (tmp_path / ".lock").touch()
    (tmp_path / ".partial").write_text('{"format": "jaxw')
    assert_same(jw.simulate(STUDY, out=tmp_path), expected)


def test_another_version_is_recorded_and_mentioned(folder, monkeypatch, caplog):
    first = jw.__version__
    monkeypatch.setattr(jw, "__version__", "99.0")
    jw.simulate(STUDY.replace(replications=601), out=folder)
    versions = json.loads((folder / "manifest.json").read_text())["versions"]
    assert [entry["jaxweibull"] for entry in versions] == [first, "99.0"]
    assert f"begun by jaxweibull {first}" in caplog.text


def test_a_full_disk_is_explained_and_can_be_resumed(tmp_path, monkeypatch, command, expected):
    out, real = tmp_path / "out", Path.open

    def filling(path, mode="r", *rest, **options):
        if mode == "wb" and len(blocks(out)) == 2:
            path.touch()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(path, mode, *rest, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", filling)
        outcome = command("study", study_file(tmp_path), "--out", out)
    assert outcome.code == 2
    assert "No space left" in outcome.err and "resume" in outcome.err
    assert len(blocks(out)) == 2 and not (out / ".partial").exists()
    assert_same(jw.simulate(STUDY, out=out), expected)


def test_a_result_too_large_for_memory_still_has_its_summary(folder, monkeypatch, expected):
    monkeypatch.setattr("jaxweibull.studies.result.MAX_KEPT", 1000)
    result = jw.load(folder)
    pd.testing.assert_frame_equal(result.summary(), expected.summary())
    with pytest.raises(jw.InputError, match="replications="):
        result.select(quantity="shape")


def test_format_1_still_opens():
    """The folder was written by version 0.1.0. Never regenerate it: every later release must read it as it is."""
    result = jw.load(FORMAT_1)
    then, now = pd.read_csv(FORMAT_1 / "summary.csv"), result.summary()
    for column in then:
        if pd.api.types.is_numeric_dtype(then[column]):
            np.testing.assert_allclose(now[column], then[column], rtol=1e-9, err_msg=column)
        else:
            assert list(now[column].fillna("")) == list(then[column].fillna("")), column
    assert dict(result.estimates.sizes) == {"design": 2, "replication": 12, "estimator": 3}
    assert {"estimate", "status", "raw", "sd", "lower", "upper"} <= set(result.estimates)
    assert "out-of-range" in result.select(method="lindley").status


@pytest.mark.slow
def test_a_stored_study_extends_under_the_default_prior_that_it_began_with(tmp_path):
    old = shutil.copytree(FORMAT_1.with_name("format-1-default-prior"), tmp_path / "old")
    truths = [{"shape": 3, "scale": 1.5}]
    study = jw.Study(truths=truths, schemes=["0*4,2000"], methods=["map"], quantities=["shape"], replications=8, seed=1)
    released = [4.2088359, 7.3975369, 2.2825108, 6.3340134, 1.9579930, 29.888982, 2.9193578, 4.1441980]
    extended = jw.simulate(study, out=old)
    np.testing.assert_allclose(extended.estimates["estimate"].values.ravel(), released, rtol=1e-6)
    assert "lognormal(log T, 2)" in str(extended)

    jw.simulate(study.replace(replications=4), out=tmp_path / "new")
    widened = jw.simulate(study, out=tmp_path / "new")
    assert_same(widened, jw.simulate(study))
    assert "lognormal(log T, up to 13)" in str(widened)
