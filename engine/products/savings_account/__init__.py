"""Savings accounts in a with-profit fund, as in French euro funds and Italian segregated funds."""
