"""The flags that `optimize` and `sweep` share."""

from enum import StrEnum
from typing import Annotated

import typer


class EvaluatorName(StrEnum):
    """The choices of `--evaluator`."""

    AUTO = "auto"
    SCAN = "scan"
    ESTIMATE = "estimate"


class DtypeName(StrEnum):
    """The choices of `--dtype`."""

    FLOAT64 = "float64"
    FLOAT32 = "float32"


Steps = Annotated[int, typer.Option(metavar="N", help="Training steps of each restart.")]
Restarts = Annotated[int, typer.Option(metavar="N", help="Independent random starts.")]
Evaluator = Annotated[
    EvaluatorName, typer.Option(help="Train on the exact scan, the estimate, or the faster one.")
]
Points = Annotated[
    int | None,
    typer.Option(metavar="N", help="Fix the estimate's points for each long horizon."),
]
Dtype = Annotated[
    DtypeName, typer.Option(help="The precision of training. Values are exact either way.")
]
