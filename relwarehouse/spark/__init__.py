"""Runs the censoring rules on Apache Spark, and stores only the counts. It needs the `spark` extra."""
