from datetime import UTC, datetime

import numpy as np
import pytest

from duewise.shop.clock import Clock
from duewise.shop.units import span_text
from duewise.shop.zones import MICROSECOND, datetime_of, stamp_of, utc_offsets, wall_offsets, zone_named


@pytest.mark.parametrize("name", ["America/Sao_Paulo", "Australia/Lord_Howe", "UTC-03:30"])
def test_offsets_of_arrays_equal_those_of_single_times(name):
    zone = zone_named(name)
    stamps = stamp_of(datetime(2018, 1, 1)) + np.arange(0, 365 * 86400, 5000) * 10**6
    moments = [datetime_of(stamp) for stamp in stamps.tolist()]
    assert str(zone) == name
    assert wall_offsets(stamps, zone).tolist() == [zone.utcoffset(moment) // MICROSECOND for moment in moments]
    local = [moment.replace(tzinfo=UTC).astimezone(zone) for moment in moments]
    assert utc_offsets(stamps, zone).tolist() == [moment.utcoffset() // MICROSECOND for moment in local]


def test_the_clock_counts_elapsed_time():
    clock = Clock(stamp_of(datetime(2027, 3, 28)), "hours", zone_named("Europe/Lisbon"))
    assert clock.to_datetime(2).isoformat() == "2027-03-28T03:00:00+01:00"
    assert clock.to_number(datetime(2027, 3, 28, 3)) == clock.to_number(clock.to_datetime(2)) == 2
    assert (clock.to_datetime(np.inf).year, clock.to_datetime(-1e50).year) == (9999, 1)


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0 min"), (0.25, "0.25 s"), (9000, "2 h 30 min"), (3599.9, "1 h"), (-61, "-1 min 1 s")]
)
def test_spans(seconds, text):
    assert span_text(seconds) == text
