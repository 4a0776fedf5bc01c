"""What a user writes must pass a type checker: mypy --strict tests/user_script.py

It is never run.
"""

import numpy as np

import mortalis as mt

table = mt.read("deaths.csv").remove_cause("cancer")
fit = table.fit("gompertz")
mt.LifeTable.from_law("gompertz", **fit.parameters)
future: mt.LifeTable = table.fit_trend("lee_carter").forecast(2050, draws=10, seed=1)
mt.concat([table, future], "year").cohorts().sample(seed=np.random.default_rng(), age=[1.5, 2])
mt.interval(future.measure("gini"), dim=("chain", "draw"))
mt.metric("gini").compute(mt.Columns.from_rates(np.ones(3), range(3)))
table.decompose("year").sel(sex="male").by("cause")

# A misspelt name is still an error: strict mypy reports an `ignore` that is not needed.
print(future.lifetable)  # type: ignore[attr-defined]
