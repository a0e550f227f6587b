"""A damaged file gives a usable result or an InputError that names it, and nothing else.

For a longer run: FUZZ_ROUNDS=20000 pytest tests/io/test_fuzzing.py
"""

import gzip
import json
import os
import random
import re
import zipfile

import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import load_front, load_plan
from tests.cases import SAMPLES
from tests.io.editing import SMALL, small
from tests.io.texts import CORDEAU, LALLA_RUIZ, MIXED_FLEET, SOLOMON, SOLUTION, TOUR, TRIPS, VRPLIB, osrm_answer

pytestmark = pytest.mark.filterwarnings("error", "ignore::mrsrp_evo.InputWarning")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "200"))
TOKEN = re.compile(rb'"[^"\n]*"|\{[^{}]*\}|\[[^\[\]]*\]|[\w.+-]+')
SPLICES = [b"", b" ", b"\n", b"\0", b"\xff", b"\xe9", b'"', b",", b";", b":", b"[]", b"{}", b"[[1]]", b"null"]
SPLICES += [b"true", b"0", b"-1", b"2", b"0.5", b"1,234", b"1e-320", b"1e308", b"1e999", b"NaN", b"9" * 400]
SPLICES += [b'""', b'"x"', b'"\\ud800"', b'{"a": []}', b"EOF", b"GEO", b"\xc2\xb2", b"name", b"99999999"]
SPLICES += [b"-", b"inf", b"1:30", b"9 min", b"(h)", b"[km]", b"(0/s)", b"#"]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        kind = rng.random()
        tokens = list((TOKEN if kind < 0.3 else re.compile(rb'"[^"\n]*"|[\w.+-]+')).finditer(content))
        if kind < 0.7 and tokens:
            start, end = rng.choice(tokens).span()
            content = content[:start] + rng.choice([*SPLICES, *[rng.choice(tokens)[0]] * 9]) + content[end:]
        elif kind < 0.85:
            lines = content.split(b"\n")
            lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines)])
            content = b"\n".join(lines)
        else:
            cut = rng.randint(0, len(content))
            content = content[:cut] + rng.choice(SPLICES) + content[cut + rng.choice([0, 1, 9, 9999]) :]
    return content


def attempt(read, path):
    """Whether the file was accepted."""
    try:
        found = read(path)
    except mr.InputError as error:
        message = str(error)
    else:
        found.to_dict()
        assert not isinstance(found, mr.Instance) or (found.arrays.travel >= 0).all()
        return True
    assert message.startswith(str(path))
    assert len(message) < 3000
    return False


@pytest.mark.parametrize("kind", ["instance", "plan", "front", "vrplib", "fleet", "cordeau", "solomon", "lalla"])
def test_damaged_files(tmp_path, sample, kind):
    texts = {"vrplib": VRPLIB, "fleet": MIXED_FLEET, "cordeau": CORDEAU, "solomon": SOLOMON, "lalla": LALLA_RUIZ}
    content = texts[kind].encode() if kind in texts else (SAMPLES / f"{kind}-v1.json").read_bytes()
    readers = {"plan": lambda path: load_plan(path, sample), "front": lambda path: load_front(path, sample)}
    rng, outcomes = random.Random(kind), set()
    for _ in range(ROUNDS):
        (tmp_path / "case").write_bytes(damaged(content, rng))
        outcomes.add(attempt(readers.get(kind, mr.load), tmp_path / "case"))
    assert outcomes == {True, False}


@pytest.mark.parametrize("text", [SOLUTION, TOUR], ids=["solution", "tour"])
def test_damaged_solutions(tmp_path, text):
    (tmp_path / "case").write_text(VRPLIB)
    instance, rng, outcomes = mr.load(tmp_path / "case"), random.Random(1), set()
    for _ in range(ROUNDS):
        (tmp_path / "plan").write_bytes(damaged(text.encode(), rng))
        outcomes.add(attempt(lambda path: load_plan(path, instance), tmp_path / "plan"))
    assert outcomes == {True, False}


@pytest.mark.parametrize("service", ["osrm", "pieces"])
def test_damaged_gzip_and_answers(tmp_path, sample, service):
    document, rng, outcomes = sample.to_dict(), random.Random(1), set()
    answer = osrm_answer([*sample.centres, *sample.points], sample.travel_matrix().tolist(), range(5))
    if service == "pieces":
        ends = [{"lon": end["location"][0], "lat": end["location"][1]} for end in answer["sources"]]
        trips = [[{"time": time} for time in row] for row in answer["durations"][2:]]
        first = answer | {"durations": answer["durations"][:3], "sources": answer["sources"][:3]}
        answer = [first, {"sources_to_targets": trips, "sources": ends[2:], "targets": ends}]
    document["travel"]["air"] = {"matrix": "osrm.json"}
    (tmp_path / "case").write_text(json.dumps(document))
    for _ in range(ROUNDS):
        packed = gzip.compress(damaged(json.dumps(answer, indent=0).encode(), rng), mtime=0)
        (tmp_path / "osrm.json").write_bytes(damaged(packed, rng) if rng.random() < 0.2 else packed)
        outcomes.add(attempt(mr.load, tmp_path / "case"))
    assert outcomes == {True, False}


TYPED = {
    "points": SMALL["points"].replace("g: medics", "g: medics (min)").replace("3,2\n", "3,1:30\n"),
    "travel": "name,speed (km/h),matrix\nroad,50,\nlist,,trips\nhalf,,half",
    "trips": TRIPS,
    "half": "(min),Depot,Clinic,Farm\nClinic,1\nFarm,2,-\nSchool,3,5,6",
    "spare": "a,b\n1,2",
}


@pytest.mark.parametrize("typed", [False, True])
def test_damaged_tables(tables, tmp_path, typed):
    tables = small(tmp_path / "typed", **TYPED) if typed else tables
    rng, outcomes = random.Random(1), set()
    for _ in range(ROUNDS):
        path = rng.choice(sorted(tables.iterdir()))
        content = path.read_bytes()
        path.write_bytes(damaged(content, rng))
        outcomes.add(attempt(mr.load, tables))
        path.write_bytes(content)
    assert outcomes == {True, False}


def test_damaged_workbooks(tmp_path):
    with zipfile.ZipFile(SAMPLES / "workbook-v1.xlsx") as source:
        parts = {name: source.read(name) for name in source.namelist()}
    rng, outcomes, path = random.Random(1), set(), tmp_path / "case.xlsx"
    for _ in range(ROUNDS // 5):
        victim = rng.choice([name for name in parts if re.search(r"sheet\d|book|Strings|styles", name)])
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, damaged(content, rng) if name == victim else content)
        if rng.random() < 0.2:
            path.write_bytes(damaged(path.read_bytes(), rng))
        outcomes.add(attempt(mr.load, path))
    assert outcomes == {True, False}
