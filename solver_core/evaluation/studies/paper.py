"""The case study of Vahedipour-Dahraie et al. (2020), section IV, on the example plant."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver_core.evaluation.studies.cases import Case
from solver_core.evaluation.studies.settings import assign
from solver_core.examples import paper_plant
from solver_core.inputs import parse_request
from solver_core.schema.evaluation import Settings
from solver_core.schema.request import ScheduleRequest

# The terms stay, so that every case draws the same scenarios.
_NO_CUSTOMER_RESERVE: Settings = {
    f"portfolio.programmes.*.reserve.max_{direction}_share": 0 for direction in ("up", "down")
}
_BOTH = "IV: both"
_CASES: dict[str, Settings] = {
    "I: none": {"options.demand_response": "none", **_NO_CUSTOMER_RESERVE},
    "II: curtail": {"options.demand_response": "curtail"},
    "III: shift": {"options.demand_response": "shift"},
    _BOTH: {"options.demand_response": "both"},
}
_COUNT_BETA = 1.6


@dataclass(frozen=True)
class PaperStudy:
    """Three studies, all with the paper's per-unit reserve. They raise InvalidRequest."""

    scenarios: int
    betas: Sequence[float]
    gap: float
    time_limit_s: float

    def demand_response(self) -> list[Case]:
        """Figures 5 to 8 and table VII: the four cases across β."""
        return [
            ({"case": case, "risk.beta": beta}, self._request(case, beta, {}))
            for case in _CASES
            for beta in self.betas
        ]

    def customer_reserve(self) -> list[Case]:
        """Table IX: case IV with customer reserve and without."""
        return [
            ({"customer_reserve": label, "risk.beta": beta}, self._request(_BOTH, beta, changes))
            for label, changes in (("on", {}), ("off", _NO_CUSTOMER_RESERVE))
            for beta in self.betas
        ]

    def scenario_count(self, counts: Sequence[int], fresh: int) -> list[Case]:
        """Table VIII. Accuracy is what each plan earns on the same `fresh` scenarios."""
        tried: Settings = {"validation.scenarios": fresh} if fresh else {}
        return [
            (own, self._request(_BOTH, _COUNT_BETA, own | tried))
            for own in (Settings({"uncertainty.scenarios": count}) for count in counts)
        ]

    def _request(self, case: str, beta: float, changes: Settings) -> ScheduleRequest:
        document = paper_plant(scenarios=self.scenarios)
        shared: Settings = {
            "options.reserve_backing": "per_unit",
            "solver.gap": self.gap,
            "solver.time_limit_s": self.time_limit_s,
            "risk.beta": beta,
        }
        for setting, value in (shared | _CASES[case] | changes).items():
            assign(document, setting, value)
        return parse_request(document)
