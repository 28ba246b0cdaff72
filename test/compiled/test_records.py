from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pcc_ik_ros.compiled.records import Flags, blank, boxed
from pcc_ik_ros.model.arguments import Array
from test.support import needs_speed


@dataclass
class Inner:
    ready: bool
    values: Annotated[Array, 2, "size"]


@dataclass
class Outer:
    count: int
    flags: Annotated[Flags, 3]
    inner: Inner


@needs_speed
def test_a_records_layout_and_values_follow_from_its_class():
    record = blank(Outer, size=5)
    record.count, record.inner.values[1, 4] = 7, 0.5
    box = boxed(record)
    assert box.dtype.names == ("count", "flags", "inner") and box["flags"].dtype == np.uint8
    assert (box["count"][0], box["inner"]["ready"][0]) == (7, False)
    assert box["inner"]["values"][0].tolist() == [[0] * 5, [0, 0, 0, 0, 0.5]]
