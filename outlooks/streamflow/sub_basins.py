"""A river basin split into sub-basins whose flows add up to its outlet's."""

from collections.abc import Mapping
from dataclasses import dataclass

from outlooks.verification.ensembles import Floats


@dataclass(frozen=True)
class SubBasin:
    points: list[str]
    outlets: list[str]  # none for the main stem, which has the rest of the basin's flow
    watersheds: dict[str, float]  # the flow that arises in each


@dataclass(frozen=True)
class RiverBasin:
    outlet: str
    sub_basins: dict[str, SubBasin]

    @property
    def watersheds(self) -> dict[str, float]:
        parts = self.sub_basins.values()
        return {code: flow for part in parts for code, flow in part.watersheds.items()}

    @property
    def outlets(self) -> list[str]:
        return [self.outlet, *(site for part in self.sub_basins.values() for site in part.outlets)]

    @property
    def points(self) -> dict[str, str]:
        """Each forecast point's sub-basin."""
        return {site: name for name, part in self.sub_basins.items() for site in part.points}

    def split(self, flows: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each sub-basin's flow, from like arrays at `outlets` (Baker 2019, 4-8 to 4-11)."""
        rest = flows[self.outlet] - sum(flows[site] for site in self.outlets[1:])
        return {
            name: sum((flows[site] for site in part.outlets[1:]), flows[part.outlets[0]])
            if part.outlets
            else rest
            for name, part in self.sub_basins.items()
        }
