#!/usr/bin/env python3
"""Fits the regression behind `dga_fault`, and scores it by cross-validation. Needs numpy.

    benches/fit_dga.py LABELLED.csv... > crates/model/src/gas/weights.rs

Each file has the columns H2, CH4, C2H6, C2H4, C2H2 (ppm) and label. A label is a fault, or two
such as T1/T2. Rows labelled N are normal, and are not fitted. The scores go to standard error.
"""
import csv
import sys

import numpy as np

GASES = ["H2", "CH4", "C2H6", "C2H4", "C2H2"]
FAULTS = ["PD", "D1", "D2", "T1", "T2", "T3"]
FAMILY = np.array([0, 1, 1, 2, 2, 2])
FOLDS = 10
PENALTY = 1.0
# These four mirror the product: diagnosis.rs, and table 1 for unknown oxygen and age in norms.rs.
FLOOR_PPM = 0.5
LEAST_PROBABILITY = 0.35
LEAST_FAMILY_PROBABILITY = 0.5
TYPICAL_PPM = [40, 20, 15, 50, 2]


def read(path):
    with open(path, encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["label"] != "N"]
    ppm = np.array([[float(row[gas]) for gas in GASES] for row in rows])
    labels = np.array([[fault in row["label"].split("/") for fault in FAULTS] for row in rows])
    if not labels.any(1).all():
        sys.exit(f"{path}: a label is none of N, {', '.join(FAULTS)}")
    return ppm, labels


def features(ppm):
    def shares(gases):
        return gases / gases.sum(1, keepdims=True)

    ppm = ppm + FLOOR_PPM
    return np.c_[np.log(shares(ppm)), shares(ppm[:, [1, 3, 4]]), np.ones(len(ppm))]


def probabilities(weights, x):
    odds = np.exp(x @ weights.T - (x @ weights.T).max(1, keepdims=True))
    return odds / odds.sum(1, keepdims=True)


def fit(x, labels):
    """Newton's method on the likelihood with a ridge penalty."""
    # The triangle's shares span a quarter of the logarithms' range, so their weights may be larger.
    penalty = np.tile(PENALTY * np.array([1] * 5 + [1 / 16] * 3 + [1e-6]), len(FAULTS))
    weights = np.zeros((len(FAULTS), x.shape[1]))
    for _ in range(100):
        p = probabilities(weights, x)
        target = p * labels / (p * labels).sum(1, keepdims=True)
        gradient = ((p - target).T @ x).ravel() + penalty * weights.ravel()
        spread = p[:, :, None] * (np.eye(len(FAULTS)) - p[:, None, :])
        hessian = np.einsum("nab,ni,nj->aibj", spread, x, x, optimize=True)
        step = np.linalg.solve(hessian.reshape(weights.size, -1) + np.diag(penalty), gradient)
        weights -= step.reshape(weights.shape) / max(1, abs(step).max())
        if abs(step).max() < 1e-5:
            return weights
    sys.exit("the fit did not converge")


def score(p, ppm, labels):
    """`none` and `undetermined` count as wrong."""
    best = p.argmax(1)
    kin = FAMILY[None, :] == FAMILY[best][:, None]
    named = (ppm > TYPICAL_PPM).any(1) & (p.max(1) >= LEAST_PROBABILITY)
    named &= (p * kin).sum(1) >= LEAST_FAMILY_PROBABILITY
    right = named & labels[np.arange(len(best)), best]
    family = named & (kin & labels).any(1)
    return f"fault {right.mean():.1%}, family {family.mean():.1%}, not named {(~named).mean():.1%}"


def main(paths):
    sets = [read(path) for path in paths]
    ppm, labels = (np.concatenate(part) for part in zip(*sets))
    source = np.concatenate([np.full(len(rows), index) for index, (rows, _) in enumerate(sets)])
    x, fold = features(ppm), np.arange(len(ppm)) % FOLDS
    unseen = np.zeros(labels.shape)
    for out in (fold == index for index in range(FOLDS)):
        unseen[out] = probabilities(fit(x[~out], labels[~out]), x[out])
    for index, path in enumerate(paths):
        own = source == index
        print(f"{path}: {own.sum()} faults", file=sys.stderr)
        print("  cross-validated:", score(unseen[own], ppm[own], labels[own]), file=sys.stderr)
        if len(paths) > 1:
            p = probabilities(fit(x[~own], labels[~own]), x[own])
            print("  fitted without this file:", score(p, ppm[own], labels[own]), file=sys.stderr)
    print(f"//! Written by `benches/fit_dga.py` from {len(ppm)} labelled faults. Do not edit.\n")
    print("/// A row for each of PD, D1, D2, T1, T2 and T3. The columns are the logarithms of the shares of")
    print("/// H2, CH4, C2H6, C2H4 and C2H2; the shares of CH4, C2H4 and C2H2 among those three; a constant.")
    print("pub const WEIGHTS: [[f64; 9]; 6] = [")
    for row in fit(x, labels):
        print("    [" + ", ".join(f"{weight:.4f}" for weight in row) + "],")
    print("];")


if __name__ == "__main__":
    main(sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
