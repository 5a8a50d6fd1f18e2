"""Learn from a log of timestamped events what will happen, when, and what drives it.

    model = portent.fit(events, end=["closed"])
    model.outcome(type="closed", within="5d")
    model.next(history=today, all=True, top=1)

A method has the name of the `portent` command's verb, and a keyword that of its flag. Events go in as a table of
pandas, Polars, pyarrow or DuckDB, or as a path. Answers come out as a `pyarrow.Table`.
"""

from portent import _native
from portent._errors import DataError, Error, PortentWarning, UsageError
from portent._model import Model, fit, load
from portent._report import Report
from portent._store import Store
from portent._tables import sample

__version__: str = _native.VERSION

__all__ = ["DataError", "Error", "Model", "PortentWarning", "Report", "Store", "UsageError", "fit", "load", "sample"]

# Tracebacks and pickles then use the public names, which stay when a private module moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
