"""The experience study: actual against expected deaths and lapses."""
