"""How a survey fails when its input is not at fault."""


class WorkerLost(RuntimeError):
    """Work could not be done, because the workers that took it kept dying."""
