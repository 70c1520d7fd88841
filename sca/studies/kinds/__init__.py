"""Each kind of study: the runs that it plans, and the tables that it makes of them."""

from sca.studies.kinds import jitter, profile, retro, reweighting, selftest, sensitivity

TABLES = {
    "sensitivity": sensitivity.tables,
    "retro": retro.tables,
    "profile": profile.tables,
    "jitter": jitter.tables,
    "selftest": selftest.tables,
    "reweight": reweighting.tables,
}
