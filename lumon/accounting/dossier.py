"""All the statements that bear on one asset's postings, gathered and sorted by kind."""

from collections.abc import Iterable
from functools import cached_property

from lumon.accounting.facts import (
    Adoption,
    Balance,
    FactId,
    Installation,
    LedgerCorrection,
    LedgerInspection,
    ModelChoice,
    Mounting,
    Opening,
    Report,
    Statement,
    StatementsAbout,
    Subject,
    Topic,
    Void,
    in_force,
    of_kind,
)
from lumon.accounting.installations import Stay, Timeline, mounted_stays
from lumon.accounting.ordering import have_one_source
from lumon.accounting.revisions import own_model, revised


class Dossier:
    """The asset's own statements, and those about every part and aircraft that it has had."""

    def __init__(self, asset: str, about: StatementsAbout) -> None:
        self.asset = asset
        self._about = about
        self.own = in_force(about(Subject(Topic.ASSET, asset)))
        self.reports = sorted(of_kind(Report, self.own), key=lambda report: report.origin)
        self.model_choices = of_kind(ModelChoice, self.own)
        self.adoptions = of_kind(Adoption, self.own)
        self.installations = of_kind(Installation, self.own)
        self.openings = sorted(of_kind(Opening, self.own), key=lambda x: x.id)
        self.corrections = of_kind(LedgerCorrection, self.own)
        self.inspections = of_kind(LedgerInspection, self.own)
        self.voided: set[FactId] = {run for x in of_kind(Void, self.own) for run in x.runs}
        self.timeline = Timeline(asset, self.installations)

    @cached_property
    def model(self) -> str | None:
        """The model that the asset is judged by. None while nothing has named one."""
        own = own_model(self.model_choices, self.reports)
        return own and revised(own, self.adoptions)

    @cached_property
    def of_parts(self) -> list[Statement]:
        serials = sorted(self.timeline.serials)
        return in_force(x for serial in serials for x in self._about(Subject(Topic.PART, serial)))

    @cached_property
    def balances(self) -> list[Balance]:
        return of_kind(Balance, self.of_parts)

    @cached_property
    def has_one_source(self) -> bool:
        return have_one_source([*self.own, *self.of_parts])

    @cached_property
    def aircraft_stays(self) -> list[Stay]:
        return stays_on_aircraft(self.asset, self.own, self._about)


def stays_on_aircraft(asset: str, own: Iterable[Statement], about: StatementsAbout) -> list[Stay]:
    """Return the asset's stays. A stay may be ended by a mounting that names another asset."""
    aircraft = sorted({mounting.aircraft for mounting in of_kind(Mounting, own)})
    facts = in_force(x for name in aircraft for x in about(Subject(Topic.AIRCRAFT, name)))
    return [stay for stay in mounted_stays(of_kind(Mounting, facts)) if stay.occupant == asset]


def stays_of_part(serial: str, about: StatementsAbout) -> list[Stay]:
    """Return the part's stays on every asset, the earliest first."""
    assets = {x.asset for x in of_kind(Installation, about(Subject(Topic.PART, serial)))}
    stays = (stay for asset in sorted(assets) for stay in Dossier(asset, about).timeline.stays())
    return sorted((x for x in stays if x.occupant == serial), key=lambda stay: stay.from_s)
