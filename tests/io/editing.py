"""Editing a folder of CSV files as a user would."""

import csv
import io


def edit(path, old, new):
    text = path.read_text("utf-8-sig")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def rewrite(folder, change=lambda rows: rows, encoding="utf-8", only="*", **dialect):
    for path in folder.glob(only):
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(change(rows))
        path.write_bytes(text.getvalue().encode(encoding))


SMALL = {
    "resources": "name,expendable\nwater,yes\nmedics,no",
    "centres": "name,x,y\nDepot,0,0",
    "vehicles": "name,centre,release,capacity: water\nV1,Depot,0,5000",
    "points": "name,severity,x,y,demand: water,demand: medics,processing: medics\n"
    "Clinic,7,10,0,340,3,2\nFarm,1,0,20,80,1,4\nSchool,4,30,40,200,2,3",
    "travel": "name,speed\nroad,50",
    "instance": "setting,value\nname,small\ntime_unit,h",
}


def small(folder, **tables):
    """A folder of three points, with these tables in place of its own. None leaves a table out."""
    folder.mkdir(exist_ok=True)
    for name, text in (SMALL | tables).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text, "utf-8")
    return folder
