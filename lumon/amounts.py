"""Amounts in words, for the terminal and for pages alike."""

from collections.abc import Mapping

REFERENCE_CYCLES = "reference cycles"
COST_MARGIN = "cost_margin"
_DETAILS = {
    COST_MARGIN: "every cost is multiplied by a margin of {:.4g}",
    "crack_depth_mm": "crack depth {:.3g} mm",
    "half_length_mm": "half length {:.5g} mm",
    "critical_half_length_mm": "critical at {:.4g} mm",
    "hours_to_critical": "reached in {:,.0f} h of such flying",
    "tensile_strength": "strength {:.4g} in tension",
    "compressive_strength": "{:.4g} in compression",
    "margin": "margin over limit load {:.1%}",
}


def amount_text(amount: float, unit: str) -> str:
    return f"{amount:,.2f}" if unit == REFERENCE_CYCLES else f"{amount:.4g}"


def cost_text(cost: float, unit: str) -> str:
    return f"{cost:.3f}" if unit == REFERENCE_CYCLES else f"{cost:.3g}"


def share_text(share: float) -> str:
    return f"{share:.1%}" if share < 100 else "over 10,000%"


def hours_text(hours: float | None) -> str:
    if hours is None:
        return "unknown"
    if hours > 1e6:
        return "over a million"
    rounded = float(f"{hours:.3g}")
    return f"{rounded:,.0f}"


def duration_text(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def details_text(details: Mapping[str, float]) -> str:
    return ", ".join(_DETAILS[name].format(value) for name, value in details.items())


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 run" or "2 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
