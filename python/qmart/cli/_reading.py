"""The options that say how to read a chain file, for every command that takes one."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from qmart.base._waiting import stage
from qmart.cli._arguments import option_group
from qmart.io import Chain, read_chain


def _option(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


@dataclass(frozen=True)
class Reading:
    """Each field is an option of the command line, and a keyword of ``read_chain``."""

    columns: Annotated[
        list[str] | None,
        _option(
            "--columns",
            "SPEC",
            "What the columns hold: by name or number, as in 'strike=K,bid=3,ask=4', or all in "
            "order, as in 'strike,call_bid,call_ask,put_bid,put_ask'. May be repeated.",
        ),
    ] = None
    option_type: Annotated[
        str | None,
        _option(
            "--type",
            "call|put",
            "The options' type, if the file does not say; or its codes, as in 'call=2,put=1'.",
        ),
    ] = None
    strike_scale: Annotated[
        float | None, _option("--strike-scale", "X", "Multiply the file's strikes by this.")
    ] = None
    price_scale: Annotated[
        float | None, _option("--price-scale", "X", "Multiply the file's prices by this.")
    ] = None
    decimal: Annotated[
        str | None, _option("--decimal", "point|comma", "The file's decimal mark.")
    ] = None
    date_order: Annotated[
        str | None, _option("--date-order", "dmy|mdy|ymd", "How to read a date like 06/07/27.")
    ] = None
    quote_date: Annotated[
        str | None,
        _option("--quote-date", "DATE", "The day, or day and time, of the quotes to use."),
    ] = None
    sheet: Annotated[
        list[str] | None, _option("--sheet", "NAME", "The workbook's sheet. May be repeated.")
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "The file's encoding, such as cp1252.")
    ] = None
    tick: Annotated[
        str | None, _option("--tick", "1/N", "The size of a tick, for prices such as 11'10.")
    ] = None

    @stage("reading")
    def read(self, file: str) -> Chain:
        options = asdict(self)
        options["columns"] = ",".join(self.columns) if self.columns else None
        return read_chain(file, **options)


with_reading = option_group("reading", Reading)
