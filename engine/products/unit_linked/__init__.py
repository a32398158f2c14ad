"""Unit-linked savings (Boros 2014, §2.4.2). docs/unit-linked.md has the rules."""
