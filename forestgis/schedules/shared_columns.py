"""The columns of a schedule table in which many units have the same schedules."""

from collections.abc import Iterator, Mapping

from forestgis.arrays import Array


class SharedColumns(Mapping[str, Array]):
    """Each schedule is stored once. A column is spread over the table's rows when it is asked
    for, which for a million cells saves gigabytes."""

    def __init__(
        self, distinct: Mapping[str, Array], source: Array, own: Mapping[str, Array]
    ) -> None:
        """`source` is the row of `distinct` that each row has. `own` columns are whole."""
        self.distinct, self.source, self.own = distinct, source, own

    def __getitem__(self, name: str) -> Array:
        return self.own[name] if name in self.own else self.distinct[name].take(self.source, 0)

    def __contains__(self, name: object) -> bool:
        return name in self.distinct or name in self.own

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self.distinct, *self.own]))

    def __len__(self) -> int:
        return len(self.distinct.keys() | self.own.keys())
