"""Cross-sections from `fit.tmd_b` alone, by code that shares nothing with kperp's tables."""

import numpy as np
import pandas as pd
from scipy.special import j0, j1

M_Z, WIDTH_Z, SIN2 = 91.1876, 2.4955, 0.23121
NEUTRON = {1: 2, 2: 1, -1: -2, -2: -1}
QUARKS = (1, 2, 3, 4, 5, -1, -2, -3, -4, -5)


def rule(edges, count):
    t, weights = np.polynomial.legendre.leggauss(count)
    low, width = np.array(edges[:-1])[:, None], np.diff(edges)[:, None]
    return (low + width * (t + 1) / 2).ravel(), (width * weights / 2).ravel()


def coupling(pid, Q):
    charge, isospin = (2 / 3, 0.5) if pid % 2 == 0 else (-1 / 3, -0.5)
    quark, lepton, kappa = isospin - 2 * charge * SIN2, 2 * SIN2 - 0.5, 1 / (4 * SIN2 * (1 - SIN2))
    propagator = Q**2 * kappa / (Q**2 - M_Z**2 + 1j * M_Z * WIDTH_Z)
    both = (lepton**2 + 0.25) * (quark**2 + 0.25) * abs(propagator) ** 2
    return charge**2 - 2 * charge * quark * lepton * propagator.real + both


def accepted(row, Q, y, qT):
    """The share of 1 + cos²θ decays that pass the cuts, on a Fibonacci lattice of directions."""
    if not (row.lepton_pT > 0 or np.isfinite(row.lepton_eta_low)):
        return np.ones((len(y), len(qT)))
    index = np.arange(4181) + 0.5
    cos, phi = 2 * index / len(index) - 1, 2 * np.pi * index * 2584 / 4181
    sin, qT, passes = np.sqrt(1 - cos**2), qT[:, None], True
    mT = np.hypot(Q, qT)
    for sign in (1, -1):
        along = sign * sin * np.cos(phi)
        pT = np.hypot(qT + mT * along, Q * sin * np.sin(phi)) / 2
        eta = y[:, None, None] + np.arcsinh(sign * Q * cos / 2 / pT)
        passes = passes & (pT > row.lepton_pT) & (eta > row.lepton_eta_low)
        passes &= eta < row.lepton_eta_high
    return passes @ (1 + cos**2) / np.sum(1 + cos**2)


def rapidities(row, Q):
    if np.isnan(row.y_low) and row.observable != "invariant":
        ends, limit = np.array([row.xF_low, row.xF_high]), np.log(row.sqrt_s / Q) - 1e-6
        if np.isfinite(row.x2_low):
            ends = Q**2 / row.sqrt_s**2 / (x2 := np.array([row.x2_high, row.x2_low])) - x2
        return rule(np.clip(np.arcsinh(ends * row.sqrt_s / 2 / Q), -limit, limit), 8)
    if np.isnan(row.y_low):
        if row.xF_high > row.xF_low:
            xF, weights = rule([row.xF_low, row.xF_high], 3)
            return np.arcsinh(xF * row.sqrt_s / 2 / Q), weights / weights.sum()
        y = np.arcsinh(row.xF * row.sqrt_s / 2 / Q) if row.fixed_xF else row.y
        return np.array([y]), np.ones(1)
    limit = np.log(row.sqrt_s / Q) - 1e-6
    low, high = np.fmax(row.lepton_eta_low, -limit), np.fmin(row.lepton_eta_high, limit)
    low, high = max(low, row.y_low), min(high, row.y_high)
    y, weights = rule(np.linspace(low, high, 2 + int(high - low)), 4)
    weights *= 2 if row.abs_y else 1
    return y, weights / (weights.sum() if row.observable == "invariant" else 1)


def partons(fit, row, x1, x2, b, Q):
    """x f̃ of the beam and of the target's average nucleon, by flavour."""
    hadron = row.beam if row.beam.startswith("pi") else "proton"
    sign = -1 if row.beam == "antiproton" else 1
    beam = {p: x1 * fit.tmd_b(sign * p, x1, b, Q, hadron=hadron) for p in QUARKS}
    if fit.config.theory.nuclear:
        return beam, {p: x2 * fit.tmd_b(p, x2, b, Q, hadron=row.target) for p in QUARKS}
    proton, z = {p: x2 * fit.tmd_b(p, x2, b, Q) for p in QUARKS}, row.z_over_a
    return beam, {p: z * proton[p] + (1 - z) * proton[NEUTRON.get(p, p)] for p in QUARKS}


def panel_cross_sections(fit, panel, references):
    """The replicas' mean; for a ratio, the ratio of the means."""
    if (panel["observable"] == "ratio").all():
        target, reference = (
            panel_cross_sections(
                fit, panel.assign(observable="dsigma_dqT", target=panel[side]), references
            )
            for side in ("target", "reference")
        )
        return target / reference
    row, found = panel.iloc[0], 0
    if row.Q_low < M_Z < row.Q_high:
        angle, weights = rule(np.arcsinh((np.array([row.Q_low, row.Q_high]) - M_Z) / 1.25), 18)
        masses = M_Z + 1.25 * np.sinh(angle), 1.25 * np.cosh(angle) * weights
    else:
        masses = rule([row.Q_low, row.Q_high], 6)
    b, db = rule([0, 0.03, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 1.8, 2.5, 3.5, 5, 7, 10], 10)
    qT, low, high = (panel[key].to_numpy() for key in ("qT", "qT_low", "qT_high"))
    if row.qT_high > row.qT_low:
        # Each bin in thirds, across which the acceptance hardly changes.
        edges = np.linspace(low, high, 4).T[..., None]
        bessel, qT = np.diff(edges * j1(edges * b), axis=1), (edges[:, 1:] + edges[:, :-1]) / 2
        size = np.pi * (high**2 - low**2) if row.observable == "invariant" else high - low
    else:
        bessel, size = (b * j0(qT[:, None] * b))[:, None], 2 * np.pi
    for Q, dQ in zip(*masses, strict=True):
        y, dy = rapidities(row, Q)
        x1, x2 = (np.minimum(Q / row.sqrt_s * np.exp(s * y), 1)[:, None] for s in (1, -1))
        beam, target = partons(fit, row, x1, x2, b, Q)
        product = sum(coupling(pid, Q) * beam[pid] * target[-pid] for pid in QUARKS)
        P = accepted(row, Q, y, qT.ravel()).reshape(len(y), len(panel), -1)
        transform = np.einsum("y,yit,itb,yb->i", dy, P, bessel * db, product.mean(axis=0))
        found += dQ * born(fit, Q, references) * transform
    return found / size


def born(fit, Q, references):
    alphas, hard = references
    alpha = np.interp(np.log(Q), np.log(alphas["Q"]), alphas["alpha_em"])
    a, flavours = fit.inputs.pdf.alpha_s(Q) / (4 * np.pi), 4 + (Q > 4.92)
    H = 1 + hard[flavours, 1] * a + hard[flavours, 2] * a**2
    return 0.3893794e9 * 8 * np.pi * alpha**2 / (9 * Q**3) * H


def couplings_and_hard_factors(shared):
    folder = shared / "reference" / "evolution"
    hard = pd.read_csv(folder / "anomalous.csv").query("quantity == 'H_DY' and power_of_L == 0")
    return pd.read_csv(folder / "electroweak.csv"), hard.set_index(["nf", "power_of_a"]).value


def rebuilt_misses(fit, shared, points):
    """Rebuilt over fitted, less 1, for some of `fit.points`, without the data's normalisations.

    The fitted values are those that training saw, with each replica's members and their shifts.
    """
    references, inputs = couplings_and_hard_factors(shared), fit.inputs
    of_sets = fit.replicas["shifts"][:, len(inputs.measurements.names) :]
    members = {name: shifted.members for name, shifted in fit.shifted.items()}
    fitted = inputs.theory.factor(members) * fit.replicas["kernel"]
    fitted = np.mean(fitted * np.exp(of_sets @ inputs.collinear_basis.T), axis=0)
    misses = pd.Series(np.nan, points.index)
    for _, panel in points.groupby("panel"):
        misses[panel.index] = panel_cross_sections(fit, panel, references) / fitted[panel.index] - 1
    return misses


def rebuilt_chi2(fit, shared):
    """χ²/N of an N³LL fit's rebuilt cross-sections, with the PDF penalty that the fit reports."""
    references = couplings_and_hard_factors(shared)
    points = fit.points[fit.points["fitted"]].reset_index(drop=True)
    theory, sources = np.zeros(len(points)), []
    for _, panel in points.groupby("panel"):
        theory[panel.index] = panel_cross_sections(fit, panel, references)
        if panel["observable"].iloc[0] == "normalised":
            theory[panel.index] *= panel["value"].sum() / theory[panel.index].sum()
            sources.append(10.0 * points.index.isin(panel.index))
    for name in points["dataset"].unique():
        own = points.filter(regex="^(norm|shift_.*)$").mul(points["dataset"] == name, axis=0)
        sources += list(own.to_numpy().T)
    sources, value, sigma = np.transpose(sources), points["value"], points["sigma"].to_numpy()
    shifts = np.zeros(sources.shape[1])
    for _ in range(20):
        scaled = theory * np.exp(sources @ shifts)
        pulls, slopes = (value.to_numpy() - scaled) / sigma, (scaled / sigma)[:, None] * sources
        curvature = slopes.T @ slopes + np.eye(len(shifts))
        shifts += np.linalg.solve(curvature, slopes.T @ pulls - shifts)
    nuisances = fit.summary["nuisances"]
    of_pdf = sum(own["shift"] ** 2 for name, own in nuisances.items() if name.startswith("PDF"))
    return (pulls @ pulls + shifts @ shifts + of_pdf) / len(points)
