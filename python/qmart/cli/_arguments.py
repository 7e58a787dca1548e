"""Arguments that several commands take."""

from typing import Annotated

import typer

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="An option chain, as CSV, TSV or xlsx. The layout is found from the content.",
    ),
]
Expiry = Annotated[
    str | None,
    typer.Option("--expiry", metavar="YYYY-MM-DD", help="Use the options of this expiry."),
]
Root = Annotated[
    str | None,
    typer.Option("--root", metavar="SYMBOL", help="Use the options of this root, such as SPXW."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
