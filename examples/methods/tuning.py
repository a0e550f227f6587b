"""Tuning the default solver with Optuna, and judging the result on other instances. It needs the extra `examples`."""

from statistics import fmean

import optuna

import mrsrp_evo as mr

TRIALS, EVALUATIONS = 10, 3000  # far more of both for a result to publish


def ratios(instances, **settings):
    """Each instance's objective under the settings, over that under the defaults."""
    pairs = [[mr.solve(i, evaluations=EVALUATIONS, **chosen) for chosen in (settings, {})] for i in instances]
    return [tuned.objective / usual.objective if tuned.feasible else 2.0 for tuned, usual in pairs]


def objective(trial):
    temperature = trial.suggest_float("temperature", 0.2, 20, log=True)
    return fmean(ratios(training, temperature=temperature, removed=trial.suggest_int("removed", 3, 20)))


instances = [mr.generate(points=40, kind="field", seed=seed) for seed in range(1, 9)]
training, unseen = instances[:3], instances[3:]
study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1, n_startup_trials=5))
study.optimize(objective, n_trials=TRIALS)
print(study.best_params)
print(f"training: {study.best_value:.4f} of the defaults' objective")
print(f"unseen: {fmean(ratios(unseen, **study.best_params)):.4f}")
