"""An `accounting.library.Library` that keeps what was last read at hand."""

import json
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Collection
from functools import lru_cache

from lumon.accounting.library import RecordKey
from lumon.model.model import Model
from lumon.usage.record import RunRecord

_RECORD_OVERHEAD_BYTES = 4000
_FEWEST_RECORDS_AT_HAND = 2  # so many are compared with each other


class StoredLibrary(ABC):
    """It lasts for one transaction, since a run's id is free again after a rollback."""

    def __init__(self, most_bytes_at_hand: int) -> None:
        self._most_bytes_at_hand = most_bytes_at_hand
        self._bytes_at_hand = 0
        self._records: OrderedDict[RecordKey, RunRecord] = OrderedDict()
        self._models: dict[str, Model] = {}

    def model(self, fingerprint: str) -> Model:
        if fingerprint not in self._models:
            self._models[fingerprint] = self._read_model(fingerprint)
        return self._models[fingerprint]

    def record(self, key: RecordKey) -> RunRecord:
        if key not in self._records:
            self.keep(key, self._read_records([key])[key])
        self._records.move_to_end(key)
        return self._records[key]

    def expect(self, keys: Collection[RecordKey]) -> None:
        if wanted := {key for key in keys if key not in self._records}:
            for key, record in self._read_records(wanted).items():
                self.keep(key, record)

    def keep(self, key: RecordKey, record: RunRecord) -> None:
        """Have a record at hand that need not be stored yet."""
        if (former := self._records.pop(key, None)) is not None:
            self._bytes_at_hand -= _size_bytes(former)
        self._records[key] = record
        self._bytes_at_hand += _size_bytes(record)
        while (
            self._bytes_at_hand > self._most_bytes_at_hand
            and len(self._records) > _FEWEST_RECORDS_AT_HAND
        ):
            _, oldest = self._records.popitem(last=False)
            self._bytes_at_hand -= _size_bytes(oldest)

    @abstractmethod
    def _read_model(self, fingerprint: str) -> Model: ...

    @abstractmethod
    def _read_records(self, keys: Collection[RecordKey]) -> dict[RecordKey, RunRecord]: ...


def model_document(model: Model) -> bytes:
    """Return the form in which both stores keep a model."""
    return json.dumps(model.to_document()).encode()


@lru_cache(maxsize=16)
def model_from(document: bytes) -> Model:
    return Model.from_document(json.loads(document))


def _size_bytes(record: RunRecord) -> int:
    counted = (len(x.packed_cycles) + len(x.packed_dwells) for x in record.areas.values())
    return _RECORD_OVERHEAD_BYTES + sum(counted)
