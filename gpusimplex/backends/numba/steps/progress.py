"""Every change of a member's status. It is OPTIMAL until something speaks against that."""

from ....core.settings import OPTIMAL
from ..host.records import Progress
from ..simd import Vec, splat, step, where


@step
def restart(progress: Progress) -> None:
    """Forgets any verdict, but not what the member has spent."""
    progress.status = splat(float(OPTIMAL))
    progress.stall = progress.ray_direction = splat(0.0)


@step
def resume(progress: Progress, members: Vec) -> None:
    end_with(progress, members, OPTIMAL)


@step
def end_with(progress: Progress, members: Vec, status: int) -> None:
    progress.status = where(members, float(status), progress.status)


@step
def end_with_ray(progress: Progress, members: Vec, status: int, slot: Vec, direction: Vec) -> None:
    end_with(progress, members, status)
    progress.ray_index = where(members, slot, progress.ray_index)
    progress.ray_direction = where(members, direction, progress.ray_direction)


@step
def has_ray(progress: Progress, status: int) -> Vec:
    return (progress.status == status) & (progress.ray_direction != 0.0)
