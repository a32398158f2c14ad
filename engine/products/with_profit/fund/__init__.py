"""The with-profit fund (Kienbacher 2023): its ALM projection, and bounds on its FDB."""
