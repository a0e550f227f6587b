"""The time and memory of loading one travel matrix as CSV and as JSON, each in a process of its own (on Linux)."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from _common import ROOT, print_header, print_row

# A child's peak memory starts from its parent's, so the files are written by a child too.
WRITE = """
import sys, mrsrp_evo as mr
from mrsrp_evo.io import save_instance
instance = mr.generate(points=int(sys.argv[1]), centres=10)
for path in sys.argv[2:]:
    save_instance(instance, path)
"""
LOAD = """
import resource, sys, time, mrsrp_evo as mr
began = time.process_time()
instance = mr.load(sys.argv[1])
print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, instance.fingerprint)
"""


def run(script: str, *arguments: object) -> str:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=5000)
    print_header("Format", "CPU seconds", "Peak MB", "Fingerprint")
    with tempfile.TemporaryDirectory() as folder:
        paths = {"JSON": Path(folder, "case.json"), "CSV": Path(folder, "case")}
        run(WRITE, parser.parse_args().points, *paths.values())
        for name, path in paths.items():
            seconds, peak, fingerprint = run(LOAD, path).split()
            print_row([name, f"{float(seconds):.1f}", f"{float(peak):.0f}", fingerprint[:8]])


if __name__ == "__main__":
    main()
