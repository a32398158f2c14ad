"""For each policy, `schedule` lays out what the contract pays in each month, `exits` adds what it
gives on surrender or as a paid-up policy, and `months` weights all that with the decrements."""
