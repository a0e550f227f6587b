import codecs
import json

import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.io import _text
from mrsrp_evo.io._json import instance_from_dict
from mrsrp_evo.io._text import read_text
from tests.cases import SAMPLES, instances

TEXT = (SAMPLES / "instance-v1.json").read_text("utf-8")


@given(instances())
def test_a_document_gives_its_instance_back(instance):
    assert instance_from_dict(json.loads(json.dumps(instance.to_dict()))) == instance


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1,', '"version": 1', "line 4, column 2: not valid JSON"),
        ('"version": 1', '"version": 4', "version 4 .* is newer.*upgrade"),
        ('"version": 1', '"version": true', "version must be 1"),
        ('"version": 1,', "", "'version' is missing"),
        ("mrsrp-instance", "mrsrp-plan", "format must be 'mrsrp-instance', got 'mrsrp-plan'"),
        ('"severity": 6', '"severity": 6, "severity": 1', "duplicate key 'severity'.*Zürich"),
        ('"severity": 6', '"severety": 6', r"points\[0\] \('Zürich'\): unknown key.*mean 'severity'"),
        ('"severity": 6,', "", r"points\[0\].*'severity' is missing"),
        ('"severity": 6', '"severity": NaN', r"line 19, column \d+: a number must be finite"),
        ('"severity": 6', '"severity": 1e999', "Zürich.*severity must be finite"),
        ('"severity": 6', '"severity": -6', "Zürich.*must not be negative"),
        ('"severity": 6', '"severity": "6"', "Zürich.*must be a number"),
        ('"severity": 6', '"severity": ' + "9" * 5000, "thousands of digits"),
        ('"severity": 6', '"severity": ' + "[" * 100_000, "nesting is over the limit"),
        ('"water": 1238', '"watr": 1238', "unknown resource 'watr'. Did you mean 'water'"),
        ('"name": "007"', '"name": "Zürich"', r"points\[1\]: duplicate name"),
        ('"name": "007"', '"name": 7', r"points\[1\]: name must be text"),
        ('"points": [', '"points": [3,', r"points\[0\] must be an object"),
        ("0.9]", "0.9, 1]", "travel 'air'.*5 x 5.*row 2"),
        (TEXT, "[]", "must be an object"),
        (TEXT, " \n", "empty"),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, old, new, message):
    path = tmp_path / "case.json"
    path.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(mr.InputError, match=r"case\.json: .*" + message):
        mr.load(path)


def test_brackets_in_a_name_are_not_nesting(tmp_path, sample):
    instance = sample.replace(name='\\"' + "[" * 100)
    instance.save(tmp_path / "case")
    assert mr.load(tmp_path / "case") == instance


def test_a_missing_file_suggests_a_bundled_name():
    with pytest.raises(mr.InputError, match=r"melborne: no such file.*Did you mean 'melbourne'"):
        mr.load("melborne")


def test_a_folder_named_like_a_bundled_instance_is_pointed_out(tmp_path, tables, monkeypatch, sample):
    tables.rename(tmp_path / "melbourne")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(mr.InputWarning, match="bundled"):
        assert mr.load("melbourne").n_points == 17
    assert mr.load("./melbourne") == sample


@pytest.mark.parametrize("option", [{"vehicles": 3}, {"rounding": "floor"}])
@pytest.mark.parametrize("name", ["instance-v1.json", "tables-v1", "workbook-v1.xlsx"])
def test_benchmark_options_are_refused_elsewhere(name, option):
    with pytest.raises(mr.InputError, match="only to VRPLIB"):
        mr.load(SAMPLES / name, **option)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_mark(tmp_path, sample, encoding, mark):
    (tmp_path / "case.json").write_bytes((mark + TEXT.replace("\n", "\r\n")).encode(encoding))
    assert mr.load(tmp_path / "case.json") == sample


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Hôpital Saint-Éloi"),
        ("cp1251", "Городская больница номер один"),
        ("cp932", "東京の病院です"),
    ],
)
def test_a_code_page_is_guessed_aloud(tmp_path, page, name):
    (tmp_path / "study.toml").write_bytes(f'seeds = 1\nname = "{name}"'.encode(page))
    with pytest.warns(mr.InputWarning, match=f"line 2: not UTF-8, so read as {page}"):
        assert name in read_text(tmp_path / "study.toml")


@pytest.mark.parametrize("start", [b"", codecs.BOM_UTF8])
def test_one_stray_byte_does_not_garble_a_utf8_file(tmp_path, start):
    (tmp_path / "case.json").write_bytes(start + TEXT.encode().replace(b"sample", b"caf\xe9"))
    with pytest.raises(mr.InputError, match=r"line 4: not .*UTF-8"):
        mr.load(tmp_path / "case.json")


def test_an_oversized_file_is_refused_unread(monkeypatch):
    monkeypatch.setattr(_text, "MAX_FILE_BYTES", 100)
    monkeypatch.setattr(_text, "open", None, raising=False)
    with pytest.raises(mr.InputError, match="over the limit of 100 bytes"):
        mr.load(SAMPLES / "instance-v1.json")


def test_too_many_points_are_refused_before_they_are_read(sample):
    with pytest.raises(mr.InputError, match="20,001 points is over the limit"):
        instance_from_dict(sample.to_dict() | {"points": [None] * 20_001})
