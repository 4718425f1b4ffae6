"""Let Atheris, a coverage-guided fuzzer, steer the forgeries.

It stops if a false claim is confirmed. To run it:

pip install atheris
python tests/fuzz_certificates.py -max_total_time=600
"""

import json
import sys

import atheris

with atheris.instrument_imports(include=["gridca"]):
    import forgeries

    import gridca.theory.certificates  # noqa: F401


class Choices:
    """The part of `random.Random` that a forgery needs, drawn from the fuzzer's bytes."""

    def __init__(self, data):
        self._data = atheris.FuzzedDataProvider(data)

    def randrange(self, count):
        return self._data.ConsumeIntInRange(0, count - 1)

    def choice(self, items):
        return items[self.randrange(len(items))]

    def random(self):
        return self.randrange(256) / 256


def try_one(data):
    certificate = forgeries.forgery(Choices(data))
    assert forgeries.outcome(certificate) != "confirmed", json.dumps(certificate)


if __name__ == "__main__":
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
