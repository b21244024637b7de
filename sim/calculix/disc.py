"""The reference disc's shape, alloy and loads at full speed. Every number is invented."""

import numpy as np

from lumon.arrays import Floats
from lumon.sim.calculix.deck import Alloy, Properties
from lumon.sim.calculix.mesh import Grid, Point

RATED_RAD_S = 11_900 * np.pi / 30
RATED_BLADE_PULL_PA = 165e6

# The places whose hoop stress is of interest. Every place here is a node of both grids.
BORE = Point(0.072)
WEB = Point(0.205)
RIM = Point(0.300)
THERMOMETERS = {
    "bore": BORE,
    "hub": Point(0.100),
    "hub-flank": Point(0.100, 0.046),
    "shoulder": Point(0.165),
    "web": WEB,
    "neck": Point(0.255),
    "root": Point(0.278),
    "rim": RIM,
}

# Half of the width, by radius.
_PROFILE_M = {0.072: 0.046, 0.100: 0.046, 0.165: 0.016, 0.255: 0.010, 0.278: 0.020, 0.300: 0.020}

# Stress is extrapolated to the nodes, so the elements are thinnest where it is read, and at the
# surfaces, where a slam's gradients are steepest.
_HUB_MM = (72, 74, 79, 88, 100, 120, 142)
_WEB_MM = (165, 185, 205, 230, 255)
_RIM_MM = (266, 278, 287, 294, 298, 300)
_COARSE_MM = (72, 80, 100, 130, 165, 205, 255, 278, 293, 300)
FINE_GRID = Grid([mm / 1000 for mm in _HUB_MM + _WEB_MM + _RIM_MM], (0, 0.22, 0.58, 0.86, 1))
COARSE_GRID = Grid([mm / 1000 for mm in _COARSE_MM], (0, 0.55, 1))

NICKEL_ALLOY = Alloy(
    density_kg_m3=8080,
    properties=(
        Properties(200, 226e9, 0.300, 11.7e-6, 9.0, 395),
        Properties(300, 221e9, 0.302, 12.2e-6, 10.3, 425),
        Properties(500, 210e9, 0.308, 13.0e-6, 13.4, 468),
        Properties(700, 197e9, 0.316, 13.7e-6, 16.8, 505),
        Properties(900, 181e9, 0.327, 14.6e-6, 20.4, 565),
        Properties(1100, 159e9, 0.342, 16.0e-6, 24.1, 670),
    ),
)


def half_width_m(radius_m: Floats) -> Floats:
    """Return the distance from the mid-plane to the flank, which has no corner."""
    widths_m = np.array(list(_PROFILE_M.values()))
    stations = np.arange(len(widths_m))
    along, station = np.modf(np.interp(radius_m, list(_PROFILE_M), stations))
    blend = along**2 * (3 - 2 * along)
    return np.asarray(np.interp(station + blend, stations, widths_m))
