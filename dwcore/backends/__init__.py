"""HiGHS and SCIP, behind the few calls that the solver makes."""
