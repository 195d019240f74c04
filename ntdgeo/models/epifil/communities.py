"""Many parameter draws in one setting: packing them for the kernel, and reading its totals."""

import numpy as np
import pandas as pd

from ntdgeo.models.epifil import ageing
from ntdgeo.models.epifil.ageing import LANES
from ntdgeo.models.epifil.parameters import UPTAKE_PARAMETERS, Setting

Outputs = dict[str, np.ndarray]


def _in_blocks(values: np.ndarray) -> np.ndarray:
    """(draw, ...) as (block, lane, ...). The last draw fills the spare lanes."""
    padded = np.minimum(np.arange(-(-len(values) // LANES) * LANES), len(values) - 1)
    return values[padded.reshape(-1, LANES)]


class Communities:
    """One community for each row of `parameters`. `rows` index them, and may repeat."""

    def __init__(self, parameters: pd.DataFrame, setting: Setting) -> None:
        self.setting = setting
        given = {str(name): column.to_numpy(float) for name, column in parameters.items()}
        kappa, r = (given[name] for name in UPTAKE_PARAMETERS[setting.vector])
        bites = given["lambda"]
        self.abr = given["abr"]
        self.most_larvae = bites * kappa * given["g"] / (given["sigma"] + bites * given["psi1"])
        rates = given | {
            "establishing": given["psi1"] * given["psi2s2"],
            "maturing": np.exp(-given["mu"] * given["tau"]),
            "shelter_kept": np.exp(-1 / (12 * given["h_lin"])),
            "uptake_once": -np.expm1(-r / kappa),
            "uptake_twice": -np.expm1(-2 * r / kappa),
        }
        self._rates = np.column_stack([rates[name] for name in ageing.RATES.names or ()])
        self._ages = np.zeros(setting.max_age_months, ageing.AGE)
        shares = self._ages["share"] = setting.age_shares
        # The published fits leave the oldest month out of prevalence.
        self._ages["survey_share"][:-1] = shares[:-1] / shares[:-1].sum()
        for name in ("worms_spared", "mf_spared", "fertility"):
            self._ages[name] = 1.0

    def __len__(self) -> int:
        return len(self.abr)

    def untreated_ages(self) -> np.ndarray:
        """An `AGE` record for each month of age, all naming the first slot."""
        return self._ages.copy()

    def rate_blocks(self, rows: np.ndarray) -> np.ndarray:
        """These draws as `RATES` blocks."""
        fields = np.ascontiguousarray(_in_blocks(self._rates[rows]).transpose(0, 2, 1))
        return fields.reshape(-1).view(ageing.RATES)

    def steady_state(
        self, rows: np.ndarray, exposure: np.ndarray, *, is_surveyed: bool = True
    ) -> Outputs:
        """What a lifetime of constant exposure (monthly bites × larvae per mosquito) leads to."""
        rates = self.rate_blocks(rows)
        cohorts = np.zeros((len(rates), 1), ageing.COHORT)
        return self.advance(rows, rates, cohorts, self._ages, exposure, is_surveyed)

    def advance(
        self,
        rows: np.ndarray,
        rates: np.ndarray,
        cohorts: np.ndarray,
        ages: np.ndarray,
        exposure: np.ndarray,
        is_surveyed: bool,
    ) -> Outputs:
        """Update `cohorts` and return the larvae per mosquito, with the rest if `is_surveyed`."""
        flows, totals = np.zeros(len(rates), ageing.FLOW), np.zeros(len(rates), ageing.TOTALS)
        flows["exposure"], flows["shelter"] = _in_blocks(exposure), rates["shelter_kept"]
        history, is_anopheles = np.zeros((len(ages), LANES)), self.setting.vector == "anopheles"
        ageing.pass_through_ages(
            rates, cohorts, flows, totals, ages, history, is_anopheles, is_surveyed
        )

        def total(name: str) -> np.ndarray:
            return totals[name].ravel()[: len(rows)]

        outputs = {"l3": self.most_larvae[rows] * total("saturation")}
        if is_surveyed:
            outputs |= {
                "mf_prev": total("mf_prevalence"),
                "cfa_prev": total("cfa_prevalence"),
                "mean_worms": total("worms"),
                "mean_mf": total("mf"),
                "mean_cfa": total("antigen"),
            }
        return outputs
