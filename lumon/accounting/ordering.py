"""Where a fact stands in time, dated or not: the one sort key of every account.

A dated flight stands at its date. A balance with no date stands before everything. For a ledger's
flight or correction that has no date, see `undated_position`.
"""

import math
import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from lumon.accounting.facts import (
    FLEET,
    Balance,
    Correction,
    FactId,
    Inspection,
    Installation,
    Statement,
    of_kind,
)
from lumon.dates import is_date, is_set_clock

_AS_BYTES = struct.Struct(">QQQB")
_SIGN_BIT = 1 << 63
_ALL_BITS = (1 << 64) - 1


class Rank(IntEnum):
    """A balance that is tied to a flight says what had been used before that flight."""

    BALANCE = 0
    USE = 1


class Position(NamedTuple):
    at_s: float
    number: int  # keeps a ledger's own order among its entries of one time
    origin: int  # only so that no two flights tie
    rank: Rank

    def to_bytes(self) -> bytes:
        """Return bytes that sort as the positions do, for a store to keep as one key."""
        bits = int.from_bytes(struct.pack(">d", self.at_s + 0.0))
        sortable = bits ^ (_ALL_BITS if bits & _SIGN_BIT else _SIGN_BIT)
        return _AS_BYTES.pack(sortable, self.number, self.origin, self.rank)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Position":
        sortable, number, origin, rank = _AS_BYTES.unpack(packed)
        bits = sortable ^ (_SIGN_BIT if sortable & _SIGN_BIT else _ALL_BITS)
        return cls(struct.unpack(">d", bits.to_bytes(8))[0], number, origin, Rank(rank))


def balance_position(as_of_s: float) -> Position:
    """A balance comes before whatever else happens at its time."""
    return Position(as_of_s, 0, FLEET, Rank.BALANCE)


START = balance_position(-math.inf)
END = balance_position(math.inf)


def just_after_balances(as_of_s: float | None) -> Position:
    """Return the position between the balances of that time and whatever else happens then."""
    return (START if as_of_s is None else balance_position(as_of_s))._replace(rank=Rank.USE)


def position_of(fact: FactId, at_s: float) -> Position:
    return Position(at_s, fact.number, fact.origin, Rank.USE)


def just_before(position: Position) -> Position:
    return position._replace(rank=Rank.BALANCE)


def order_at_booking(date_s: float | None, latest_s: float, is_just_flown: bool) -> float:
    """Return the `order_s` of a run, in a ledger whose latest for the asset is `latest_s`.

    A run that has only just been flown comes last, whatever its clock says.
    """
    if date_s is not None and not is_just_flown:
        return date_s
    return max(latest_s, date_s or 0.0)


def undated_position(
    fact: FactId, order_s: float, booked_s: float, has_one_source: bool
) -> Position:
    """Return the position of a ledger's flight or correction that has no date.

    While one ledger keeps the accounts alone, its own order is the best that is known: the fact
    follows all that the ledger held. Once others have a say, only time can compare their words. The
    fact then stands at its booking, the latest that it can have happened, so that no balance is
    taken to include it when it might not.
    """
    is_after_an_unset_clock = is_date(order_s) and not is_set_clock(order_s)
    if has_one_source and not is_after_an_unset_clock:
        return position_of(fact, order_s)
    return position_of(fact, max(order_s, booked_s))


def have_one_source(facts: Iterable[Statement]) -> bool:
    """Whether one ledger alone says when anything happened to an asset and its parts."""
    facts = list(facts)
    origins = {installation.id.origin for installation in of_kind(Installation, facts)}
    has_dated_balance = any(balance.as_of_s is not None for balance in of_kind(Balance, facts))
    has_own_postings = any(isinstance(fact, Correction | Inspection) for fact in facts)
    has_fleet_spoken = FLEET in origins or has_dated_balance or has_own_postings
    return len(origins) <= 1 and not has_fleet_spoken
