"""Where a node or an area lies in a solver's mesh. Only a fit and its report read this."""

from lumon.model.fields import Section


class Place(Section):
    node: int
