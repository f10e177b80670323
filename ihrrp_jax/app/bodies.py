"""What requests may say. None of it can name a path: files are given by the ids of uploads."""

import datetime as dt
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, create_model

from ihrrp_jax.planner.clock import YEARS
from ihrrp_jax.planner.settings import SETTINGS, Topic

FileRole = Literal["sites", "fleet", "roads", "matrix", "visits", "current", "keep"]
_NOT_TYPED = {*get_args(FileRole), "today", "columns"} - {"roads"}  # That can be a server too.
TYPED_SETTINGS = {
    name: setting
    for name, setting in SETTINGS.items()
    if setting.topic != Topic.SEARCH and name not in _NOT_TYPED
}
# The library would also take these two as the names of files.
_FORMS = {"roads": r"^https?://\S+$", "crs": r"^([A-Za-z]+:)?[0-9]+$"}


def _within_years(day: dt.date) -> dt.date:
    if day.year not in YEARS:
        raise ValueError(f"give a date from {YEARS[0]} to {YEARS[-1]}")
    return day


Text = Annotated[str, Field(max_length=2_000)]
Date = Annotated[dt.date, AfterValidator(_within_years)]
Number = Annotated[int, Field(ge=0, lt=2**31)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Position = tuple[Coordinate, Coordinate]
Cells = Annotated[dict[Text, Text], Field(max_length=200)]
Seconds = Annotated[float, Field(ge=0, le=3_600, description="For the search.")]


class Body(BaseModel):
    """A field that is not known is refused."""

    model_config = ConfigDict(extra="forbid")


def _typed(name: str) -> tuple[Any, Any]:
    setting = SETTINGS[name]
    if setting.default is False:
        return bool | None, Field(None, description=setting.help)
    kind: Any = Annotated[Text, Field(pattern=_FORMS.get(name))]
    if setting.limits:
        kind = Number if isinstance(setting.limits[0], int) else Coordinate
    return kind | None, Field(None, description=setting.help)


_FIELDS: dict[str, Any] = {name: _typed(name) for name in TYPED_SETTINGS}
Typed = create_model(
    "Settings",
    __base__=Body,
    __doc__="Those that change. With null, one goes back to its default.",
    **_FIELDS,
)


class Correction(Body):
    """Another text for a cell. Columns count from 0."""

    line: Number
    column: Annotated[int, Field(ge=0, lt=1_000)]
    text: Text


class Placing(Body):
    """A position for a row."""

    line: Number
    position: Position


class Import(Body):
    """Files and settings for a project, and what the user has put right in its table of sites."""

    files: dict[FileRole, Text | None] = Field(
        {}, description="Ids of uploads. Null takes one away."
    )
    settings: Typed = Typed()  # type: ignore[valid-type]
    columns: Cells = Field({}, description="By role its header, or nothing to turn it off.")
    corrections: list[Correction] = []
    placings: list[Placing] = []


class NewProject(Import):
    """The same, to be planned and saved."""

    seconds: Seconds | None = None


class NewSite(Body):
    """A job, or with a cell `every` a customer."""

    position: Position
    due: Date | None = None
    not_before: Date | None = None
    cells: Cells = {}

    def keywords(self) -> dict[str, Any]:
        """For `Project`. With a capital, no header can be taken for one of its arguments."""
        cells = {
            header[:1].upper() + header[1:]: text for header, text in self.cells.items() if text
        }
        return cells | {"due": self.due, "not_before": self.not_before}
