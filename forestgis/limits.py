"""The largest inputs accepted. Each is checked before the memory for it is taken."""

from forestgis.errors import InputError

UNITS = 3_000_000
CELL_PAIRS = 60_000_000  # that min_width or opening_distance ties together
WINDOW_CELLS = 50_000_000
PERIODS = 60
SCHEDULES_PER_UNIT = 5_000
SCHEDULE_ROWS = 150_000_000
FVS_ROWS = 5_000_000  # of one table
WOODSTOCK_BYTES = 2**26  # of one section's file
WOODSTOCK_SCHEDULES = 50_000  # of one unit; strata are few, but each may have very many
WOODSTOCK_STEPS = 2_000_000  # choices, over all the periods and the states that strata can reach
SCHEDULE_VALUES = 750_000_000  # rows times variables
DATABASE_VALUES = 200_000_000  # rows times columns, fetched from an SQLite table
UNZIPPED_BYTES = 4 * 2**30
XML_BYTES = 2 * 2**30
PLAN_FILE_BYTES = 2**20

SPLIT_IT = (
    "To plan all of it, split it into districts: forestgis batch with --districts (a column or a "
    "layer of polygons) or --district-size, and --together for one harvest level."
)


def refuse_above(limit: int, amount: float, what: str, remedy: str) -> None:
    """`what` holds `{}` for the amount."""
    if amount > limit:
        cause = what.replace("{}", f"{amount:,.0f}")
        raise InputError(f"{cause}; the limit is {limit:,}. {remedy}")


def refuse_large_district(name: str, units: float) -> None:
    remedy = "Divide it further, or use tiles with --district-size."
    refuse_above(UNITS, units, f"District '{name}' has at least {{}} units", remedy)
