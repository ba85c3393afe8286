"""The orderings that Böhning (2010) and the talks of 2008 state, checked setting by setting."""

import pandas as pd
from simulations import ALIKE, FOUR, HALF, TENTH


def check(small: pd.DataFrame, large: pd.DataFrame) -> pd.DataFrame:
    """Return one row per statement and setting, and whether the statement ``holds`` there."""
    wide = small.pivot(index=["family", "mu"], columns="method")
    bias, spread, rmse = wide["bias"], wide["spread"], wide["rmse"]
    limit = large.pivot(index=["family", "mu"], columns="method", values="relative_bias")
    family, mu = (wide.index.get_level_values(level) for level in ("family", "mu"))
    alike, mixed = family == ALIKE, family.isin([HALF, TENTH])
    # "Large contamination" is not given a number. From 5 on, the groups barely overlap.
    far = mixed & (mu >= 5)
    chao, modified = "chao", "zelterman_modified"
    statements = {
        "Alike: Zelterman lies above Chao": (alike, bias["zelterman"] > bias[chao]),
        "Alike: modified Zelterman lies below Chao": (alike, bias[modified] < bias[chao]),
        "Alike: bias-corrected Chao has the least bias of the four": (
            alike,
            bias[FOUR].abs().idxmin(axis=1) == "chao_bc",
        ),
        "Alike: bias-corrected Chao varies least of the four": (
            alike,
            spread[FOUR].idxmin(axis=1) == "chao_bc",
        ),
        "Distant groups: Zelterman is too high, and above Chao": (
            far,
            bias["zelterman"] > bias[chao].clip(lower=0),
        ),
        "Two groups: Chao has a lower RMSE than Zelterman": (mixed, rmse[chao] < rmse["zelterman"]),
        "Two groups: modified Zelterman has a lower RMSE than Zelterman": (
            mixed,
            rmse[modified] < rmse["zelterman"],
        ),
        "Two groups: bias-corrected Chao is too low": (mixed, bias["chao_bc"] < 0),
        "Two groups: bias-corrected Chao has the lowest RMSE of the four": (
            mixed,
            rmse[FOUR].idxmin(axis=1) == "chao_bc",
        ),
        "Each higher order of Zelterman varies less": (
            alike | mixed,
            (spread["zelterman"] > spread["zelterman(order=2)"])
            & (spread["zelterman(order=2)"] > spread["zelterman(order=3)"]),
        ),
        "Alike: the bias reduction brings censored Zelterman nearer the truth": (
            alike,
            bias["zelterman_censored(bias_reduced=True)"].abs() < bias["zelterman_censored"].abs(),
        ),
        "Two groups, large N: the Poisson fit is too low": (mixed, limit["poisson"] < 0),
        "Two groups, large N: Chao is too low, and modified Zelterman lower": (
            mixed,
            (limit[modified] < limit[chao]) & (limit[chao] < 0),
        ),
        "Distant groups, large N: Zelterman is too high": (far, limit["zelterman"] > 0),
    }
    checked = {text: holds[applies] for text, (applies, holds) in statements.items()}
    return pd.concat(checked, names=["statement"]).reset_index(name="holds")
