"""Trains on a cluster of its own, and is killed in the middle of the fitted stage."""

import json
import logging
import os
import signal
import sys
from pathlib import Path

import cluster

from portent import spark


class Kill(logging.Handler):
    def emit(self, record):
        if (record.args["step"], record.args["round"]) == ("fitted", 3):
            # The test has made this process the leader of a group, which holds Java and the executors too.
            os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    folder, options = Path(sys.argv[1]), json.loads(sys.argv[2])
    logging.getLogger("portent.spark").setLevel(logging.INFO)
    logging.getLogger("portent.spark").addHandler(Kill())
    frame = cluster.start(folder).read.parquet(str(folder / "events.parquet"))
    spark.fit(frame, checkpoint=folder / "checkpoint", **options)
