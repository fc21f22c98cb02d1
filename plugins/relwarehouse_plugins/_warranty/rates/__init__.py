"""The model of claim rates, on counts by lot, age and calendar month. `docs/claim-rates.md` has the method.

    log rate = age curve + lot + the curve's own season + calendar month

`exposure` and `curves` count the cells. `record_changes` says which modes share a rate, and allows for the `breaks` in
their records. `priors` and `planning` declare the terms. `regression` fits them, `evidence` weighs their sizes and
changes, and `turns` alternates those two. `shared_changes` adds what other models show, `fitting` directs it all, and
`expected` predicts from the `model`.
"""
