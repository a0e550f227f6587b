"""A front of plans, and the ways to choose one."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, amount, objective_value, unknown
from mrsrp_evo._base.files import PathLike, check_suffix, save_json, spreadsheet_text, write_text
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo._base.text import html_table
from mrsrp_evo.model import OBJECTIVES, Instance, Plan
from mrsrp_evo.model._array_like import as_mapping, as_numbers, labelled, positions
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.model._plan import minimised_entries

# What a proof adds to a run's details, and to its file.
PROOF_KEYS = ("status", "proven", "hypervolume", "missing_hypervolume", "open_regions")


def front_of(objectives: Objectives, instance: Instance, tours: Any, values: Any, metadata: Any = None) -> "Front":
    """The front of a search's tours, with its ceilings, and with all that is built in recomputed."""
    built_in = [objective.built_in for objective in objectives.every[: len(objectives)]]
    plans = [objectives.plan(instance, tour) for tour in tours]
    return with_labelled_plans(Front(objectives.names, plans, np.where(built_in, np.nan, values), metadata))


def with_labelled_plans(front: "Front") -> "Front":
    """Give its plans their values, so that one that is saved alone keeps them. They must be no caller's plans."""
    for row, plan in enumerate(front.plans):
        plan.metadata = front._minimised(row)
    return front


class Front:
    """Plans that trade off some objectives, sorted by the first.

    `values` is needed only for a user's own objectives. The four of `OBJECTIVES` are always recomputed from
    the plans, and the other built-in ones where their values are NaN or not given.
    When a search finds nothing feasible, its front holds the least violating plan and `feasible` is False.
    """

    def __init__(
        self,
        objectives: Sequence[str],
        plans: Sequence[Plan],
        values: ArrayLike | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        self.objectives = tuple(objectives)
        if not plans:
            raise InputError("a front needs at least one plan")
        if len(set(self.objectives)) != len(self.objectives) or len(self.objectives) < 2:
            raise InputError(f"a front needs two or more different objectives, got {list(self.objectives)}")
        shape = (len(plans), len(self.objectives))
        given, _, columns = labelled(np.full(shape, np.nan) if values is None else values)
        table = as_numbers("values", given)[..., positions(columns, self.objectives) or slice(None)].copy()
        if table.shape != shape:
            raise InputError(f"values must have shape {shape} (plans, objectives), got {table.shape}")
        self._recomputed: list[str] = []
        for column, name in enumerate(self.objectives):
            if name in OBJECTIVES:
                table[:, column] = [plan.objectives[name] for plan in plans]
            elif name in BUILT_IN and np.isnan(table[:, column]).all():
                tours = np.array([plan.tour for plan in plans])
                table[:, column] = Objectives(name).score(plans[0].instance, tours).values[:, 0]
                self._recomputed.append(name)
            elif not np.isfinite(table[:, column]).all():
                raise InputError(f"objective {name!r} is not built in, so every plan needs a value for it")
        order = np.lexsort(table.T[::-1])
        self.plans = tuple(plans[k] for k in order)
        self.values: Floats = table[order]
        self.values.flags.writeable = False
        self.instance = self.plans[0].instance
        self.metadata = dict(metadata or {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases did not round, and their plans' figures are worked out again."""
        modelled = [name in OBJECTIVES or name in state.get("_recomputed", ()) for name in state["objectives"]]
        vars(self).update(state, values=np.where(modelled, without_noise(state["values"]), state["values"]))
        self.values.flags.writeable = False

    @property
    def feasible(self) -> bool:
        return all(plan.feasible for plan in self.plans)

    def best(self, objective: str, at_most: Mapping[str, float] | None = None) -> Plan:
        """The plan best on `objective`, among those within the limits of `at_most`."""
        allowed = np.ones(len(self), bool)
        for name, limit in (at_most or {}).items():
            column = self.values[:, self._column(name)]
            # A limit copied from a printed value must admit that plan.
            within = allowed & (column <= objective_value(f"the limit on {name}", limit) + 1e-9 * np.abs(column))
            if not within.any():
                raise InputError(f"no plan has {name} at most {limit:g}; the least is {column[allowed].min():.4f}")
            allowed = within
        return self._least(np.where(allowed, self.values[:, self._column(objective)], np.inf))

    def extremes(self) -> dict[str, Plan]:
        """The best plan on each objective."""
        return {name: self.best(name) for name in self.objectives}

    def knee(self) -> Plan:
        """The plan with the least sum of objectives, each scaled from 0 (best on the front) to 1 (worst).

        With two objectives, that is the plan farthest below the line between the extremes.
        """
        return self.weighted([1.0] * len(self.objectives))

    def weighted(self, weights: Sequence[float] | Mapping[str, float]) -> Plan:
        """The plan with the least weighted sum of objectives, scaled as for `knee`."""
        if isinstance(weights := as_mapping("weights", weights), Mapping):
            by_column = {self._column(name): weight for name, weight in weights.items()}
            weights = [by_column.get(column, 0.0) for column in range(len(self.objectives))]
        checked = [amount("a weight", weight) for weight in weights]
        if len(checked) != len(self.objectives) or not any(checked):
            raise InputError(f"give {len(self.objectives)} weights, not all 0, got {checked}")
        span = np.ptp(self.values, axis=0)
        return self._least((self.values - self.values.min(axis=0)) / np.where(span, span, 1) @ checked)

    def to_dict(self) -> dict[str, Any]:
        """The front as its JSON document."""
        plans = []
        for plan, values in zip(self.plans, self.values.tolist(), strict=True):
            routes = [{"vehicle": name, "points": points} for name, points in plan.named_routes().items()]
            more = plan._stored_unserved() | plan._stored_ceilings()
            plans.append({"values": values, "feasible": plan.feasible, "routes": routes, **more})
        figures = {
            "format": "mrsrp-front",
            "version": 1,
            "instance": self.instance.name,
            "objectives": list(self.objectives),
            "feasible": self.feasible,
            **({"built_in": self._recomputed} if self._recomputed else {}),
            "plans": plans,
        }
        return figures | {key: value for key, value in self.metadata.items() if key not in figures}

    def save(self, path: PathLike) -> None:
        """Write the front, with its plans, as JSON."""
        save_json(path, self.to_dict(), "save_csv writes a table of values")

    def save_csv(self, path: PathLike) -> None:
        """Write one row of objective values per plan."""
        check_suffix(path, (".csv",), "this writes CSV, so name the file .csv")
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["plan", *map(spreadsheet_text, self.objectives), "feasible", *_coverage(self.plans[0])])
        for number, (plan, values) in enumerate(zip(self.plans, self.values.tolist(), strict=True), start=1):
            writer.writerow([number, *values, str(plan.feasible).lower(), *_coverage(plan).values()])
        write_text(path, text.getvalue())

    def records(self) -> list[dict[str, Any]]:
        """One dict a plan, as `pandas.DataFrame` takes them: its number from 1, its values, and `feasible`."""
        return [
            {"plan": number, **dict(zip(self.objectives, values, strict=True)), "feasible": plan.feasible}
            | _coverage(plan)
            for number, (plan, values) in enumerate(zip(self.plans, self.values.tolist(), strict=True), start=1)
        ]

    def _repr_html_(self) -> str:
        return html_table(self.records(), repr(self)[1:-1])

    def _column(self, name: str) -> int:
        if name not in self.objectives:
            raise unknown("objective of this front", name, self.objectives)
        return self.objectives.index(name)

    def _least(self, scores: Floats) -> Plan:
        plan = self.plans[row := int(np.argmin(scores))]
        # What is proven about the front does not hold for one of its plans.
        metadata = {key: value for key, value in self.metadata.items() if key not in PROOF_KEYS}
        return Plan(plan.instance, plan.routes, self._minimised(row) | metadata, ceilings=plan.ceilings)

    def _minimised(self, row: int) -> dict[str, Any]:
        values = dict(zip(self.objectives, self.values[row], strict=True))
        return {"minimised": minimised_entries(values, getattr(self, "_recomputed", ()))}  # old pickles lack it

    def __len__(self) -> int:
        return len(self.plans)

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __repr__(self) -> str:
        mark = "" if self.feasible else ", INFEASIBLE"
        return f"<Front for {self.instance.name!r}: {len(self)} plans on {', '.join(self.objectives)}{mark}>"


def _coverage(plan: Plan) -> dict[str, int]:
    return {"unserved_points": len(plan.unserved)} if "fallback" in plan.instance._extensions else {}
