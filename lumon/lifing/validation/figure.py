"""A computed figure beside the published one, and whether it passes."""

from dataclasses import dataclass

TOLERANCE = 0.03


@dataclass(frozen=True)
class Figure:
    id: str
    published: float | list[list[float]] | None
    independent: float | None
    computed: float | list[list[float]]
    passed: bool
    agrees_with_paper: bool | None
    band: tuple[float, float] | None = None  # in which it must lie, if it has one
    is_judged: bool = True  # otherwise it is only shown, and passes


def judged(
    name: str,
    computed: float,
    *,
    published: float | None = None,
    independent: float | None = None,
    tolerance: float = TOLERANCE,
) -> Figure:
    """Compare a computed figure with the published one, and with an independent one.

    An independent figure comes from a calculation that shares no code with lumon's. Where there is
    one, it is the one to meet: some published figures do not follow from their papers' equations.
    """

    def agrees_with(value: float | None) -> bool | None:
        return abs(computed / value - 1) <= tolerance if value else None

    return Figure(
        id=name,
        published=published,
        independent=independent,
        computed=computed,
        passed=bool(agrees_with(independent or published)),
        agrees_with_paper=agrees_with(published),
    )


def within(
    name: str, computed: float, least: float, most: float, *, independent: float | None = None
) -> Figure:
    """Judge a figure by a band."""
    return Figure(name, None, independent, computed, least <= computed <= most, None, (least, most))


def reported(
    name: str, computed: float, *, published: float | None = None, independent: float | None = None
) -> Figure:
    """Show a prediction beside a measurement, which scatters too much to judge it by."""
    return Figure(name, published, independent, float(computed), True, None, is_judged=False)
