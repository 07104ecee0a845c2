"""The printed claims of each paper."""

PAPERS = ("mse2011", "jackknife2015", "quantiles2018", "risk2020")
