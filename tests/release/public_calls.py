"""Every public call of a fit in release caaeab1, at places inside and far outside the support."""

import numpy as np

from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset

K = np.array([0.0, 0.4, 1.3, 3.0, 0.8])
B = np.array([0.05, 0.5, 1.0, 2.5, 6.0])
# x and Q of each preset.
PLACES = {
    "paper": ([0.05, 0.2, 0.35, 0.5, 0.8], [3.5, 5.5, 8.0, 11.5, 19.0]),
    "nlo": ([0.05, 0.2, 0.35, 0.5, 0.8], [3.5, 5.5, 8.0, 11.5, 19.0]),
    "global": ([2e-5, 0.01, 0.1, 0.4, 0.85], [500.0, 91.0, 10.0, 5.5, 2.0]),
}


def public_values(fit):
    """The arrays that the calls return, by name."""
    evolved = fit.config.preset == "global"
    x, Q = map(np.array, PLACES[fit.config.preset])
    values = {
        "central_profile": fit.central_profile(x, K, Q),
        "sigma_k": fit.sigma_k(x, Q),
        "supported": fit.supported(x, K, Q),
        "profile": fit.profile(x, K, Q),
    }
    for pid in (1, 2, 3, -1, -2, -3, *((4, 5, -4, -5) if evolved else ())):
        values |= {
            f"tmd {pid}": fit.tmd(pid, x, K, Q),
            f"tmd_b {pid}": fit.tmd_b(pid, x, B, Q),
            f"collinear {pid}": fit.collinear(pid, x, Q),
            f"profile {pid}": fit.profile(x, K, Q, pid=pid),
            f"profile_b {pid}": fit.profile_b(x, B, Q, pid=pid),
            f"moment {pid}": fit.moment(2, x, Q, pid=pid),
            f"moments {pid}": fit.moments([-1, 0, 1], x, Q, pid=pid),
            f"network_inputs {pid}": fit.theory.network_inputs(pid, x, Q),
        }
    if evolved:
        values["collins_soper"] = fit.collins_soper(B, Q)
    else:
        values["kernel"] = fit.kernel(K, x, 0.3, Q)
    for name in ("E288_300", "LHCb_8TeV") if evolved else ("E288_300",):
        table = predict(fit, Dataset(name=name)).table
        values[f"predict {name}"] = table[["mean", "low", "high"]].to_numpy()[::5]
    return values
