"""Learn and ask on Apache Spark, for a log that outgrows one machine.

    model = spark.fit(frame)                # an ordinary `portent.Model`
    spark.ask(model, frame, "next", top=1)  # a Spark DataFrame

It needs the extra `portent[spark]` on the driver and on every executor.
"""

from importlib.util import find_spec

if find_spec("pyspark") is None:
    raise ModuleNotFoundError('`portent.spark` needs pyspark: pip install "portent[spark]"', name="pyspark")

from portent.spark._ask import ask
from portent.spark._fit import fit

__all__ = ["ask", "fit"]
