"""The keys under `data`: which tables to read, and how."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from .schema_types import (
    Section,
    TableFile,
    Text,
    Texts,
    Whole,
    cell_range,
    listed,
    or_short_form,
    value_or_range,
)


def _cell_range(text: str) -> str:
    cell_range(text)
    return text


class Reading(Section):
    sheet: Texts = Field([], description='Sheets of a workbook; "*" for all')
    range: Annotated[str, AfterValidator(_cell_range)] | None = Field(
        None, description="Cells to read, such as B4:H20"
    )
    names: list[Text] | None = Field(None, description="Column names, for a file with no usable header")
    columns: dict[str, Text] = Field({}, description="mcinv's name for a column: the file's")
    units: dict[str, Text] = Field({}, description="Units of columns whose headers carry none")
    ignore: Texts = Field([], description="Columns to leave unread")
    ignore_lines: list[Whole] = Field([], description="Lines of text around the table that do not matter")
    constants: dict[str, Text] = Field({}, description="Values that hold for every row")
    missing: Texts = Field([], description="More marks for an unmeasured value, such as -999.25")
    encoding: str | None = None
    delimiter: str | None = Field(None, description='One character, "tab" or "whitespace"')
    decimal: Literal[".", ","] | None = None
    comment: Texts = Field(["#", "%", "//", "!"], description="What a comment row starts with")


class Source(Reading):
    """A table, and how to read it where that differs from `data`."""

    model_config = or_short_form({"type": "string"})
    file: TableFile
    _frame_name: str = "sample"
    """Of the sample in a DataFrame that names none."""
    _is_strict: bool = False
    """As `data.strict`."""

    @classmethod
    def from_short_form(cls, given: object) -> object:
        return given if isinstance(given, cls) else {"file": given}


_Stresses = Annotated[float | str | None, value_or_range("stress")]


class Exclusion(Section):
    """Leaves out every value that matches all the keys given.

    A state may be a range: ">60", "<5" or "20..60".
    """

    sample: Text | None = None
    column: str | None = None
    line: Whole | None = None
    pressure: _Stresses = None
    confining_pressure: _Stresses = None
    axial_stress: _Stresses = None
    frequency: Annotated[float | str | None, value_or_range("frequency")] = None
    pore_pressure: _Stresses = None
    deviatoric_stress: _Stresses = None
    stress_1: _Stresses = None
    stress_2: _Stresses = None
    stress_3: _Stresses = None
    saturation: Annotated[float | str | None, value_or_range("fraction")] = None
    temperature: Annotated[float | str | None, value_or_range("temperature")] = None
    viscosity: Annotated[float | str | None, value_or_range("viscosity")] = None


class Data(Reading):
    file: Annotated[
        list[Source],
        BeforeValidator(listed, json_schema_input_type=Source | list[Source]),
        Field(min_length=1),
    ]
    samples: Source | None = Field(None, description="A table with one row per sample")
    exclude: Annotated[
        list[Exclusion], BeforeValidator(listed, json_schema_input_type=Exclusion | list[Exclusion])
    ] = Field([])
    group_by: Texts = Field([], description="Columns whose values split a sample into separate fits")
    pool: Texts = Field(
        [], description="Conditions that may vary within one fit, though the model ignores them"
    )
    strict: bool = Field(False, description="Stop at whatever in the table is not accounted for")
    leg: Literal["loading", "unloading", "both", "split", "pool"] | None = None
