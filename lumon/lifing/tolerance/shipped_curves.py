"""Where a curve of anomalies or of detection is: in a file, or under `tables/tolerance`."""

import os
from pathlib import Path
from typing import Literal

from lumon.errors import LumonError
from lumon.model.loading import TABLES


def curve_path(kind: Literal["anomalies", "detection"], name: str | Path) -> Path:
    if os.path.lexists(name):
        return Path(name)
    shipped = {path.stem: path for path in sorted((TABLES / "tolerance" / kind).glob("*.csv"))}
    if str(name) not in shipped:
        raise LumonError(f"{name}: no such file, and not a shipped curve ({', '.join(shipped)})")
    return shipped[str(name)]
