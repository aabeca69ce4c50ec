"""How the tables that follow from the data are worked out, when an instance is bound."""

from dataclasses import dataclass

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.dates import ambiguity, date_readings, weekday_of
from mtac_pipeline.language.evaluation.store import Store
from mtac_pipeline.language.source import Place
from mtac_pipeline.support.errors import brief


@dataclass(frozen=True)
class Entries:
    """Those of a table under `let`."""

    listing: s.Listing

    def __call__(self, store: Store) -> list[int]:
        return [int(row[0]) for row in store.value(self.listing, {})]


@dataclass(frozen=True)
class Weekdays:
    """Those of a set of dates."""

    set_name: str

    def __call__(self, store: Store) -> list[int]:
        instance, codes = store.instance, store.elements(self.set_name)
        place: Place = instance.spec.declarations[weekdays_name(self.set_name)].place
        labels = [instance.names[code] for code in codes] if self.set_name in instance.named_sets else codes
        if not (readings := date_readings(labels)):
            odd = next(
                (brief(label) for label in labels if not date_readings([label])), "dates of both orders"
            )
            cause = f"weekday() takes a date such as 2027-01-04, but {self.set_name} in {instance.name} holds {odd}"
            raise place.error(cause)
        if len(readings) > 1:
            raise place.error(ambiguity(readings, self.set_name, instance.name))
        return [weekday_of(readings[0][label]) for label in labels]


def weekdays_name(set_name: str) -> str:
    return f"<weekdays of {set_name}>"
