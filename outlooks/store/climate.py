"""Finished climate products. `family` is "cfsv2" (weeks) or "nmme" (months and seasons).

`method` is among raw, qm, calibrated, plsr and best; a file lists only those that it has. `lead`
is "weeks-1-2" ... "weeks-5-6", "month-1" ... "month-7", or "months-1-3" ... "months-5-7". Values
are float32, in mm/day or degC, and NaN where they cannot be known.
"""

from outlooks.store.collection import Collection

# One issue; `init` is "2017-05-15" or "2024-07-01".
#   On (method, lead, watershed): value; anomaly (from the model's own climatology for raw with a
#     hindcast, else from `normal`); correlation and crpss, the verified skill for this season; and
#     where the method gives a distribution, p_below, p_near, p_above and quantile(.., level), with
#     levels 0.01 to 0.99 that include 0.1, 0.5 and 0.9.
#   On (lead, watershed): normal, normal_q10, normal_q33, normal_q67, normal_q90 (observed); and
#     status, an index into STATUSES, for the default method.
#   On lead: valid_start, valid_end (the last day), members, partial (0 or 1).
#   On watershed: coverage, the share of the area that the observations cover.
#   Attributes: default_method, observed_source, normal_period, hindcast_years, and `notice`, a
#     sentence that a reader must see with the numbers (or "").
OUTLOOKS = Collection("products/outlooks", ("family", "model", "variable", "init"))
STATUSES = ("unverified", "no skill", "low skill", "usable skill")

# Cross-validated scores. `season` is "all", DJF, MAM, JJA or SON, by the period's middle.
#   On (score, method, season, lead, watershed): value, lower, upper (a 90% interval over years).
#   On (season, lead, watershed): years.
SKILL = Collection("products/skill", ("family", "model", "variable"))

# Cross-validated past forecasts, for one lead.
#   On (method, init, watershed): value, q10, q90, p_below, p_above, pit (the forecast probability
#     of not passing the observation).
#   On (init, watershed): observed, normal, category (0 below, 1 near, 2 above).
#   On init: valid_start, valid_end, season.
HINDCASTS = Collection("products/hindcasts", ("family", "model", "variable", "lead"))
