"""Where a part stands today: the model that judges it, and an account for each of its areas."""

from collections.abc import Iterator, Mapping, Sequence

from lumon.accounting.balances import balance_postings
from lumon.accounting.facts import (
    Adoption,
    Balance,
    Correction,
    Inspection,
    Installation,
    Statement,
    in_force,
    of_kind,
)
from lumon.accounting.fold import FlightsById, precedents_for
from lumon.accounting.inspections import next_inspection
from lumon.accounting.library import Library
from lumon.accounting.ordering import position_of
from lumon.accounting.results import AssetState, PartAccount, Posting, PostingKind, Wear
from lumon.accounting.revisions import revised
from lumon.damage.charging import rule_of
from lumon.damage.lost_time import cost_of_unseen_runs, substitute_rates
from lumon.model.model import Model
from lumon.usage.flags import Flag


class Part:
    """One serial number, with the statements about it and the assets that name it."""

    def __init__(
        self,
        serial: str,
        statements: Sequence[Statement],
        assets: Sequence[AssetState],
        library: Library,
    ) -> None:
        self.serial = serial
        self.ever_stated = statements
        self.statements = in_force(statements)
        self._assets = {state.asset: state for state in assets}
        self._library = library
        # Should two assets both claim it, it is on the one that flew last.
        holders = [state for state in assets if serial in state.fitted.values()]
        self._holder = max(holders, key=lambda x: (x.last_s or 0.0, x.asset), default=None)

    def own_postings(self) -> Iterator[Posting]:
        """Yield those that the fleet states, and that so come through no asset."""
        yield from balance_postings(of_kind(Balance, self.statements))
        for x in of_kind(Correction, self.statements):
            position = position_of(x.id, x.at_s)
            kind = PostingKind.CORRECTION
            yield Posting(x.serial, x.area, position, kind, x.id, None, x.model, x.amount)
        for seen in of_kind(Inspection, self.statements):
            position = position_of(seen.id, seen.at_s)
            place = seen.serial, seen.area, position, PostingKind.INSPECTION
            yield Posting(*place, seen.id, None, seen.model, inspection=seen.result)

    def models_by_area(self, last_postings: Mapping[str, Posting]) -> dict[str, Model]:
        """Return, by area, the model whose limit and unit hold.

        That is the model of the asset that has the part, or had it last. An area which that model
        lacks, and a part that was never fitted, go by the model of their last posting. Every area
        of such a part is judged, so that one which its log card left out does not go unseen.
        """
        adoptions = of_kind(Adoption, self.statements)
        models = {}
        for area, posting in sorted(last_postings.items()):
            models[area] = self._library.model(revised(posting.model, adoptions))
        if installed := self._installed_as():
            return models | _areas_of(*installed)
        siblings: dict[str, Model] = {}
        for area, model in models.items():
            siblings |= _areas_of(model, model.definition.areas[area].part)
        return siblings | models

    def accounts(
        self, models: Mapping[str, Model], wear: Mapping[str, Wear], flights_by_id: FlightsById
    ) -> Iterator[PartAccount]:
        """Yield the accounts, given the wear after the last line of each area that has lines."""
        holder = self._holder
        fitted_areas = self._fitted_areas()
        for area, model in sorted(models.items()):
            last = wear.get(area, Wear())
            rule = rule_of(model, area)
            provisional = self._provisional(model, area, last.consumed, flights_by_id)
            consumed = last.consumed + provisional
            condition = rule.condition(consumed, last.memory)
            flags = [Flag.LIMIT_REACHED.value] if consumed >= rule.limit else []
            yield PartAccount(
                serial=self.serial,
                area=area,
                part=model.definition.areas[area].part,
                asset=holder.asset if holder and area in fitted_areas else None,
                model=model.fingerprint,
                opening=last.opening,
                consumed=consumed,
                provisional=provisional,
                limit=rule.limit,
                unit=rule.unit,
                regime=condition.regime,
                details=condition.details,
                flags=(*flags, *condition.flags),
                is_known=last.is_known,
                has_lines=area in wear,
                was_fitted=any(self.serial in x.installed for x in self._assets.values()),
                runs=last.runs,
                seconds=last.seconds,
                flown=last.flown,
                runs_beyond_limit=last.runs_beyond_limit,
                next_inspection=next_inspection(model, area, last, consumed),
            )

    def _fitted_areas(self) -> Mapping[str, Model]:
        installed = self._installed_as()
        return _areas_of(*installed) if self._holder and installed else {}

    def _installed_as(self) -> tuple[Model, str] | None:
        """Return the model of the asset that has the part or had it last, and its name there."""
        if self._holder:
            part = next(part for part, x in self._holder.fitted.items() if x == self.serial)
            return self._library.model(self._holder.model), part
        installations = of_kind(Installation, self.statements)
        real = [x for x in installations if not x.is_echo and x.asset in self._assets]
        last = max(real, key=lambda x: (x.at_s or 0.0, x.id), default=None)
        return (self._library.model(self._assets[last.asset].model), last.part) if last else None

    def _provisional(
        self, model: Model, area: str, consumed: float, flights_by_id: FlightsById
    ) -> float:
        """Return what to charge for runs that the part may have flown, until they arrive."""
        rule = rule_of(model, area)
        total = 0.0
        for _, state in sorted(self._assets.items()):
            for missing in (x for x in state.missing if self.serial in x.serials):
                recent = list(flights_by_id(state.recent).values())
                precedents = precedents_for(recent, model, area, consumed, self._library)
                rates = substitute_rates(model.definition.areas[area], rule, precedents)
                cost = cost_of_unseen_runs(missing.runs, missing.seconds, rates)
                total += max(cost, rule.least_cost * missing.runs)
        return total


def _areas_of(model: Model, part: str) -> dict[str, Model]:
    return {name: model for name, area in model.definition.areas.items() if area.part == part}
