"""The state model of Lundahl (2017, A.2), for one policy on eight bases at once.

Two facts make it fast. Every payment is linear in the benefit, so those who became paid-up at
different times need one number between them. And lives of one age share their survival, so a
payout is a difference of two sums that are formed once for the whole cohort.
"""
