"""The with-profit fund (Kienbacher 2023): its run-off, and bounds on what it will declare."""
