"""What the tasks of one job share, on its way to another process or machine of the same run. It is never stored."""

import io
import pickle
from typing import Any, NamedTuple

from hybrid.core.series import Series, Weather
from hybrid.core.shelf import hollow


class Parcel(NamedTuple):
    content: bytes

    def opened(self) -> object:
        return pickle.loads(self.content)  # noqa: S301 (as with every argument of a task, this run has just made it)


class Shared(NamedTuple):
    """Daily records travel hollow, unless the value must arrive `whole`."""

    value: object
    whole: bool = False

    def packed(self) -> Parcel:
        import cloudpickle

        class Hollowing(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, item: object) -> Any:
                if isinstance(item, Weather | Series):
                    empty = hollow(item)
                    return object.__new__, (type(empty),), vars(empty)
                return super().reducer_override(item)

        buffer = io.BytesIO()
        (cloudpickle.Pickler if self.whole else Hollowing)(buffer, pickle.HIGHEST_PROTOCOL).dump(self.value)
        return Parcel(buffer.getvalue())
