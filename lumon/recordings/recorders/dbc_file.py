"""Reading a DBC file."""

from pathlib import Path

from lumon.errors import RecordingError
from lumon.extras import needing
from lumon.parsing.text import TextFile
from lumon.recordings.recorders.dbc import Dbc
from lumon.recordings.recorders.libraries import quietly

MAX_DBC_BYTES = 32 << 20


def read_dbc(path: Path) -> Dbc:
    """Raises `RecordingError` if the file cannot be read, or is not valid."""
    with TextFile(path, RecordingError) as file:
        text = file.read_all(MAX_DBC_BYTES)
    with needing("logs", "a DBC file"):
        import cantools  # noqa: F401 (its loggers must exist before they can be kept quiet)

    try:
        with quietly("cantools"):
            return Dbc(text)
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from error
