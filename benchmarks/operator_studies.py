"""Run the studies in operators/, and set each operator against the best of its encoding.

    python benchmarks/operator_studies.py FOLDER

The folder gets each study's runs and report. The same command resumes.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from _common import ROOT, print_header, print_row

from mrsrp_evo.studies import StoredRun, run_study
from mrsrp_evo.studies._statistics import holm, signed_rank


def gaps_by_algorithm(runs: list[StoredRun]) -> dict[str, np.ndarray]:
    """In per cent, by instance. An infeasible run has an infinite gap."""
    gaps = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.instance):
        gaps[run.algorithm].append(100 * run.gap_to_best if run.feasible else np.inf)
    return {name: np.array(values) for name, values in gaps.items()}


def compare(gaps: dict[str, np.ndarray]) -> None:
    """The best is chosen afterwards, so Holm's correction is for all pairs."""
    best, *others = sorted(gaps, key=lambda name: np.median(gaps[name]))
    tests = [signed_rank(np.minimum(gaps[name], 1e9), np.minimum(gaps[best], 1e9)).p for name in others]
    p_values = ["", *(f"{p:.2g}" for p in holm(tests, len(gaps) * len(others) // 2))]
    for name, p in zip([best, *others], p_values, strict=True):
        beaten = "" if name == best else (gaps[name] > gaps[best]).sum()
        print_row([f"`{name}`", f"{np.median(gaps[name]):.1f}", np.isfinite(gaps[name]).sum(), beaten, p])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    folder = parser.parse_args().out
    for study in ("crossovers", "mutations", "fronts"):
        families = defaultdict(dict)
        for name, gaps in gaps_by_algorithm(run_study(ROOT / "operators" / f"{study}.toml", folder / study)).items():
            families[name.split()[0] if study == "crossovers" else study][name] = gaps
        print_header(study.capitalize(), "Median gap %", "Feasible", "Worse than the best on", "p")
        for family in families.values():
            compare(family)


if __name__ == "__main__":
    main()
