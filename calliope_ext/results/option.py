"""A result under the names that the front still uses."""

from calliope_ext.results.result import Result


class Option(Result):
    names = property(lambda self: self.unit_names)

    @classmethod
    def of(cls, name: str, run: Result) -> "Option":
        return cls(run.model, run.units, run.summary, run.trace, name=name)
