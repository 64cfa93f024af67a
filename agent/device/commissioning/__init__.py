"""What an installer does on site with no daemon running: try the sensors, and record them."""

from wearwatch.agent.config.plan import Plan, SourcePlan
from wearwatch.agent.store.lock import in_use


def held_by_daemon(plan: Plan, source: SourcePlan) -> str | None:
    """Why the source must be left alone: opening a board twice would disturb the daemon's scan."""
    if source.used and source.driver.signal.device and in_use(plan.file.state_dir):
        return "the daemon is running and has it open; stop that first (systemctl stop wearwatch)"
    return None
