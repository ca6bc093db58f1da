"""Multiplicities from a fit's public calls alone, by plain sums that share no code with kperp."""

import numpy as np
from scipy.special import j0, zeta

MASS, LOWEST_Q, CF = 0.938, 1.65, 4 / 3
CHARGES = {2: 4 / 9, 1: 1 / 9, 3: 1 / 9, 4: 4 / 9, 5: 1 / 9}
QUARKS = [sign * quark for quark in CHARGES for sign in (1, -1)]


def rule(low, high, count):
    t, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (t + 1) / 2, (high - low) * weights / 2


def lepton_nodes(point):
    """x, Q, y and the measure dx dQ² / (x Q⁴), integrating over Q² first."""
    s, nodes = point.sqrt_s**2 - MASS**2, []
    for x, dx in zip(*rule(point.x_low, point.x_high, 6), strict=True):
        by_W = (point.W2_low - MASS**2) * x / (1 - x)
        low = max(point.Q2_low, LOWEST_Q**2, s * x * point.y_low, by_W)
        high = min(point.Q2_high, s * x * point.y_high)
        for t, dt in zip(*rule(np.log(low), np.log(high), 3), strict=True) if low < high else ():
            nodes.append((x, np.exp(t / 2), np.exp(t) / (s * x), dx * dt / (x * np.exp(t))))
    return np.transpose(nodes)


def hard(a, nf):
    z2, z3, z4 = zeta([2, 3, 4])
    two = CF * (511 / 8 + 13 * z2 - 30 * z3 - 19.5 * z4)
    two += 3 * (-51157 / 648 - 337 * z2 / 18 + 313 * z3 / 9 + 22 * z4)
    two += nf / 2 * (4085 / 162 + 46 * z2 / 9 + 4 * z3 / 9)
    return 1 + 2 * CF * (a * (z2 - 8) + a**2 * two)


class Convolution:
    """Functions of u on (x, 1) as weights on nodes, of which the last is u = 1."""

    def __init__(self, x):
        t, dt = rule(0, 1, 24)
        self.u = u = np.r_[1 - (1 - x) * t**2, 1]
        self.one = np.r_[2 * (1 - x) * t * dt, 0]
        self.delta = (u == 1).astype(float)
        self.v = v = np.where(u < 1, u, 0.5)  # where `one` vanishes, any value will do
        end = np.log(1 - x)
        self.plus = self.one / (1 - v) + self.delta * (end - np.sum(self.one / (1 - v)))
        logs = self.one * np.log(1 - v) / (1 - v)
        self.log_plus = logs + self.delta * (end**2 / 2 - logs.sum())

    def L(self, sign):
        v = self.v
        rest = 1 - v - (1 + v) * np.log(1 - v) + sign * (1 + v**2) * np.log(v) / (1 - v)
        return 2 * self.log_plus + self.one * rest


def semi_inclusive(X, Z):
    """T and L as matrices over the nodes of x and z, for f_q D_q, f_q D_g and g D_q."""
    o, x, z = np.outer, X.v[:, None], Z.v
    both, p, r = o(X.one, Z.one), (1 + (1 - Z.u) ** 2) / Z.u, X.u**2 + (1 - X.u) ** 2
    qq = -8 * o(X.delta, Z.delta) + o(X.delta, Z.L(1)) + o(X.L(-1), Z.delta) + 2 * o(X.plus, Z.plus)
    qq += both * (2 + 2 * x * z) - o(X.plus, Z.one * (1 + z)) - o(X.one * (1 + X.u), Z.plus)
    qg = o(X.delta, Z.one * (p * np.log(z * (1 - z)) + z)) + o(X.plus, Z.one * p)
    qg += both * (2 * (1 + x - x * z) - (1 + x) / z)
    gq = o(X.one * (r * np.log((1 - X.v) / X.v) + 2 * X.v * (1 - X.v)), Z.delta)
    gq += o(X.one * r, Z.plus + Z.one * (1 / z - 2))
    L = 4 * both * np.array(np.broadcast_arrays(CF * x * z, CF * x * (1 - z), x * (1 - x)))
    return np.array([CF * qq, CF * qg, gq / 2]), L


def inclusive(X):
    """F2's and F_L's weights, for the quark and for the gluon."""
    x = X.v
    quark = 3 + 2 * x - (1 + x) * np.log(1 - x) - (1 + x**2) * np.log(x) / (1 - x)
    quark = 2 * X.log_plus - 1.5 * X.plus + X.one * quark - (4.5 + np.pi**2 / 3) * X.delta
    gluon = (x**2 + (1 - x) ** 2) * np.log((1 - x) / x) - 1 + 8 * x * (1 - x)
    return np.array([CF * quark, X.one * gluon / 2]), X.one * [2 * CF * x, 2 * x * (1 - x)]


def collinear_multiplicity(fit, point, target, z, dz):
    """The NLO multiplicity of each replica, averaged over the nodes z."""
    xs, Qs, ys, measure = lepton_nodes(point)
    Xs, Zs = [Convolution(x) for x in xs], [Convolution(value) for value in z]
    at_x, at_z = xs[:, None] / [X.u for X in Xs], z[:, None] / [Z.u for Z in Zs]
    f = {q: fit.collinear(q, at_x, Qs[:, None], hadron=target) * at_x for q in [*QUARKS, 21]}
    of_hadron = {"Q": Qs[:, None, None], "hadron": f"FF_{point.hadron}"}
    D = {q: fit.collinear(q, at_z, **of_hadron) * at_z / z[:, None] for q in [*QUARKS, 21]}
    above = below = 0
    for n, (X, Q, y) in enumerate(zip(Xs, Qs, ys, strict=True)):
        a, Y = fit.theory.pdf.alpha_s(Q) / (2 * np.pi), 1 + (1 - y) ** 2
        F2, FL = inclusive(X)
        of_DIS = a * (Y * F2 - y**2 * FL) + [Y * X.delta, 0 * X.delta]
        of_z = []
        for Z in Zs:
            T, L = semi_inclusive(X, Z)
            of_z.append(a * (Y * (T + L) - y**2 * L))
            of_z[-1][0] += Y * np.outer(X.delta, Z.delta)
        for q in [q for q in QUARKS if abs(q) < 5 or fit.theory.pdf.masses[1] < Q]:
            weight = measure[n] * CHARGES[abs(q)]
            below += weight * (f[q][:, n] @ of_DIS[0] + f[21][:, n] @ of_DIS[1])
            for channel, (struck, fragmenting) in enumerate([(q, q), (q, 21), (21, q)]):
                C = np.array(of_z)[:, channel] * dz[:, None, None]
                above += weight * np.einsum(
                    "rx,zxu,rzu->r", f[struck][:, n], C, D[fragmenting][:, n]
                )
    return above / below


def rebuilt_multiplicities(fit, panel):
    """Those of one panel's points, of shape (replicas, points)."""
    point = panel.iloc[0]
    target = {"p": "proton"}.get(point.target, point.target)
    x, Q, y, measure = lepton_nodes(point)
    z, dz = rule(point.z_low, point.z_high, 4)
    dz = dz / dz.sum()
    t, dt = rule(0, np.sqrt(12), 48)
    b, db = np.r_[0, t**2], np.r_[0, 2 * t * dt]
    nf = 4 + (fit.theory.pdf.masses[1] < Q)
    weights = measure * (1 + (1 - y) ** 2) * x * hard(fit.theory.pdf.alpha_s(Q) / (4 * np.pi), nf)
    in_b = 0
    for q in QUARKS:
        f = fit.tmd_b(q, x[:, None], b, Q[:, None], hadron=target)
        D = fit.fragmentation_b(q, z[:, None], b, Q[:, None, None], point.hadron)
        in_b += CHARGES[abs(q)] * np.einsum("n,rnb,rnzb->rzb", weights, f, D)
    # At b = 0, z² f̃ D̃ is the integral of F over P_T.
    scale = collinear_multiplicity(fit, point, target, z, dz) / (in_b[..., 0] @ (z**2 * dz))
    rate = measure * (1 + (1 - y) ** 2)
    slopes = {
        "omega": 1,
        "omega, slope in ln Q": np.average(np.log(Q / 2.5), weights=rate),
        "omega, slope in z": z.mean() - 0.4,
        "omega, slope in ln x": np.average(np.log(x / 0.1), weights=rate),
    }
    scale *= np.exp(sum(slope * fit.nuisances[name] for name, slope in slopes.items()))
    values = []
    for row in panel.itertuples():
        is_squared = np.isfinite(row.PT2_low)
        ends = np.sqrt([row.PT2_low, row.PT2_high]) if is_squared else (row.PT_low, row.PT_high)
        PT, dPT = rule(*ends, 5)
        per_bin = 2 * PT * dPT / (np.sum(2 * PT * dPT) if is_squared else dPT.sum())
        bessel = j0(b * (PT / z[:, None])[..., None]) * b * db / 2
        values.append(np.einsum("rzb,zpb,z,p->r", in_b, bessel, dz, per_bin))
    return scale[:, None] * np.transpose(values)
