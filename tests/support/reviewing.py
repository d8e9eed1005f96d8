from typing import get_args

from lobster_assess.diagnostics.schema import ReviewStep


def only(*steps, **others):
    """A review file that asks for nothing else."""
    return {"skip": [step for step in get_args(ReviewStep) if step not in steps], "peels": 0, "jitters": 0} | others


def failed(result):
    return {(check["check"], check["subject"]): check for check in result.summary["checks"] if not check["passed"]}
