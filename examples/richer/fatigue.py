"""Fatigue as a timing rule. On the command line it is `mrsrp-evo solve melbourne --work fatigue.py:tiring`."""

import mrsrp_evo as mr


def tiring(stop, data):
    """Work takes 5% longer for each hour since the start, and on the first vehicle 15%."""
    return stop.work * (1 + (0.15 if stop.vehicle == 0 else 0.05) * stop.start)


if __name__ == "__main__":
    melbourne = mr.load("melbourne")
    instance = melbourne.with_timing(work=tiring)
    aware = mr.solve(instance, evaluations=20_000).plan
    blind = mr.Plan(instance, mr.solve(melbourne, evaluations=20_000).plan.routes)
    print(f"planned for fatigue {aware.objective:.1f}, planned without it {blind.objective:.1f}")

    instance.save("tired.json")  # with the rule's name and digest, and no code
    assert mr.load("tired.json", work=tiring) == instance
