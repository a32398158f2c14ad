"""Interest rate models. All simulate with the yearly bank account as numeraire."""
