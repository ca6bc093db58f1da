import numpy as np
import pytest
import yaml

from kperp.pdf.table import PIDS


class Toy:
    """Writes small LHAPDF sets in which member m is scales[m] times a known function."""

    @staticmethod
    def xf(pid, x, Q):
        return (25 + pid) / 25 * x**0.3 * (1 - x) ** 3 * np.log(Q)

    @staticmethod
    def alpha_s(Q):
        return 0.7 / np.log(Q / 0.2)

    def write(self, folder, scales=(1.0, 1.25, 0.75), step=1.0, pids=PIDS, **keys):
        """`step` multiplies the PDFs above the bottom threshold; a key set to None is left out."""
        folder.mkdir(parents=True)
        x = np.concatenate([np.geomspace(1e-3, 0.1, 25)[:-1], np.linspace(0.1, 1, 61)])
        pieces = [(np.geomspace(2, 5, 10), 1.0), (np.geomspace(5, 40, 15), step)]
        Q = np.geomspace(2, 40, 40)
        info = {
            "Authors": "A. Toy",
            "Format": "lhagrid1",
            "DataVersion": 1,
            "NumMembers": len(scales),
            "ErrorType": "replicas",
            "Flavors": list(pids),
            **{"XMin": 1e-3, "XMax": 1.0, "QMin": 2.0, "QMax": 40.0, "MBottom": 5.0},
            "AlphaS_Type": "ipol",
            "AlphaS_OrderQCD": 0,
            "AlphaS_Qs": Q.tolist(),
            "AlphaS_Vals": self.alpha_s(Q).tolist(),
        } | keys
        info = {key: value for key, value in info.items() if value is not None}
        text = yaml.safe_dump(info, default_flow_style=None, width=10**6)
        (folder / f"{folder.name}.info").write_text(text)
        for member, scale in enumerate(scales):
            lines = ["PdfType: replica", "Format: lhagrid1", "---"]
            for Q, factor in pieces:
                rows = scale * factor * self.xf(np.array(pids), x[:, None, None], Q[:, None])
                table = [x, Q, np.array(pids), *rows.reshape(-1, len(pids))]
                lines += [*(" ".join(map(str, row.tolist())) for row in table), "---"]
            (folder / f"{folder.name}_{member:04d}.dat").write_text("\n".join(lines) + "\n")
        return folder


@pytest.fixture
def toy():
    return Toy()


@pytest.fixture(autouse=True)
def _no_sets_but_ours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("LHAPDF_DATA_PATH", "LHAPATH"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("kperp.pdf.locate.SYSTEM_SETS", tmp_path / "system")
