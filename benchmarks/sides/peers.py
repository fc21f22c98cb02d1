"""Fits with surpyval, lifelines or reliability, each given counts instead of single units. Prints the results as JSON.

Usage: peers.py PEER csv FOLDER | peers.py PEER groups FILE | peers.py surpyval mixture FILE
"""

import contextlib
import json
import sys
import time
import warnings

import numpy as np
import pandas as pd


def surpyval_fit(rows, distribution):
    import surpyval

    law = surpyval.Weibull if distribution == "weibull" else surpyval.LogNormal
    model = law.fit(x=rows.age.values, c=1 - rows.failed.values, n=rows.units.values)
    return model.params[1], model.hess_inv


def lifelines_fit(rows, distribution):
    import lifelines

    fitter = lifelines.WeibullFitter() if distribution == "weibull" else lifelines.LogNormalFitter()
    fitter.fit(rows.age, rows.failed, weights=rows.units, timeline=[1.0])
    return fitter.params_.iloc[1], fitter.variance_matrix_


def reliability_fit(rows, distribution):
    from reliability import Fitters

    quiet = {"show_probability_plot": False, "print_results": False}
    if distribution == "weibull":
        table = pd.DataFrame({"category": np.where(rows.failed, "F", "C"), "time": rows.age, "quantity": rows.units})
        fit = Fitters.Fit_Weibull_2P_grouped(table, **quiet)
        return fit.beta, fit.beta_SE
    # This library cannot fit a lognormal to counts, so each row is repeated.
    failed, survived = (
        np.repeat(part.age.values, part.units.values) for part in (rows[rows.failed == n] for n in (1, 0))
    )
    fit = Fitters.Fit_Lognormal_2P(failed, survived, **quiet)
    return fit.sigma, fit.sigma_SE


def count_lives(folder):
    """Counts the lives of each model and failure code with pandas, by the same rules as floor.py."""
    units = pd.read_csv(
        f"{folder}/units.csv",
        usecols=["serial", "model", "sale_date"],
        dtype={"serial": str},
        parse_dates=["sale_date"],
    )
    claims = pd.read_csv(f"{folder}/claims.csv", dtype={"serial": str}, parse_dates=["failure_date"])
    assert not units.duplicated(["model", "serial"]).any()
    assert claims.claim_id.is_unique
    as_of = pd.Timestamp(pd.read_csv(f"{folder}/models.csv").observed_to[0])
    cover = pd.DateOffset(months=int(pd.read_csv(f"{folder}/warranties.csv").months[0]))
    units = units[units.sale_date <= as_of]
    units = units.assign(window=((units.sale_date + cover).clip(upper=as_of) - units.sale_date).dt.days)
    claims = claims.merge(units, on=["model", "serial"])
    claims["age"] = (claims.failure_date - claims.sale_date).dt.days
    firsts = (
        claims[claims.age.between(0, claims.window)]
        .sort_values("age")
        .drop_duplicates(["model", "serial", "failure_code"])
    )
    windows = units.groupby(["model", "window"]).size()
    for (model, code), failures in firsts.groupby(["model", "failure_code"]):
        survivors = windows[model].sub(failures.window.value_counts(), fill_value=0)
        parts = (
            (failures.age.clip(lower=0.5).value_counts(), 1),
            (survivors[(survivors > 0) & (survivors.index > 0)], 0),
        )
        frames = [
            pd.DataFrame({"age": n.index.astype(float), "failed": failed, "units": n.values.astype(int)})
            for n, failed in parts
        ]
        yield f"{model} {code}", pd.concat(frames, ignore_index=True)


def main(peer, job, path):
    fit = globals()[f"{peer}_fit"]
    if job == "csv":
        return {name: [fit(rows, "weibull")[0]] for name, rows in count_lives(path)}
    table = pd.read_csv(path)
    groups = [rows for _, rows in table.groupby("group")]
    fit(groups[0], "weibull")  # imports are not timed
    started = time.process_time()
    if job == "groups":
        answers = [[fit(rows, name)[0] for name in ("weibull", "lognormal")] for rows in groups]
    else:
        import surpyval

        model = surpyval.MixtureModel.fit(
            table.age.values, c=1 - table.failed.values, n=table.units.values, dist=surpyval.Weibull, m=2
        )
        answers = [[weight, *parameters] for weight, parameters in zip(model.w, model.params, strict=True)]
    return {"seconds": time.process_time() - started, "answers": answers}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(sys.stderr):  # one library prints warnings to standard output
        answers = main(*sys.argv[1:])
    print(json.dumps(answers))
