"""Making a job from what the user gave."""

from collections.abc import Collection, Mapping
from typing import Any

from rtenhance import methods
from rtenhance.config.job import OPTIONS, Job
from rtenhance.config.pipeline_file import read_pipeline
from rtenhance.config.settings import checked
from rtenhance.errors import UsageError, unknown


def make_job(options: Mapping[str, Any], parameters: Mapping[str, Any]) -> Job:
    """The options that were given beat the pipeline file that they name, which beats the defaults."""
    given = checked(OPTIONS, options, "option")
    if name := given.pop("pipeline", None):
        try:
            stored, stored_parameters = read_pipeline(name, given, methods)
        except UsageError as error:
            raise UsageError(f"{name}: {error}") from None
        given, parameters = stored | given, stored_parameters | dict(parameters)
    return Job.of(given, parameters)


def job_from_keywords(keywords: dict[str, Any], command: str = "run", allowed: Collection[str] = OPTIONS) -> Job:
    options = {name: value for name, value in keywords.items() if name in OPTIONS and value is not None}
    for name in options.keys() - allowed:
        raise UsageError(f"{name} is an option of run, not of {command}; leave it out")
    job = make_job(options, {name: value for name, value in keywords.items() if name not in OPTIONS})
    of_method = methods.parameter_names(job.enhancing.method)
    for name in job.enhancing.parameters.keys() - set(of_method):
        raise unknown("option or parameter", name, [*of_method, *allowed])
    return job
