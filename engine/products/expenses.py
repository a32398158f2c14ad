"""The costs per life that several products declare."""

from ..core.schema import Amount, Growth, Settings, Unit, setting


class RunningCosts(Settings):
    maintenance: Amount = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of the maintenance cost", Unit.RATE, default=0.0)


class PolicyCosts(RunningCosts):
    acquisition: Amount = setting("Cost per life when the policy starts", Unit.AMOUNT, default=0.0)
