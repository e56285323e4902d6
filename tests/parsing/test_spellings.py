from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transectkit.parsing._angles import parse_angles
from transectkit.parsing._fields import UnreadableError
from transectkit.parsing._numbers import parse_numbers
from transectkit.parsing._times import parse_clock_times, parse_dates

seeded = settings(max_examples=100, derandomize=True, deadline=None)


@seeded
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_an_angle_is_the_same_in_every_spelling(degrees, minutes, hundredths, side):
    seconds = hundredths / 100
    size, sign = degrees + minutes / 60 + seconds / 3600, "-" * (side == "W")
    spelled = [
        f"{sign}{size:.8f}",
        f"{size:.8f}{side}".replace(".", ","),
        f"{degrees}d{minutes + seconds / 60:.6f}' {side}",
        f"{side} {degrees:03d} {minutes + seconds / 60:09.6f}",
        f"{degrees}°{minutes}'{seconds}\"{side.lower()}",
        f"{sign}{degrees}:{minutes:02d}:{seconds:05.2f}",
    ]
    assert parse_angles(spelled, "EW") == pytest.approx(-size if sign else size, abs=1e-7)


@pytest.mark.parametrize("text", ["47d22.6' W", "47d72.6' N", "-47.1 N", "47.5 22.6", "north", "47.5-"])
def test_an_impossible_latitude_is_refused_with_its_place(text):
    with pytest.raises(UnreadableError) as caught:
        parse_angles(["47.1", text], "NS")
    assert caught.value.index == 1


@seeded
@given(st.datetimes(datetime(1975, 1, 1), datetime(2060, 1, 1)))
def test_a_moment_is_the_same_in_every_spelling(moment):
    seconds = moment.replace(microsecond=0, tzinfo=UTC).timestamp()
    layouts = ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S", "%B %d, %Y %H:%M:%S"]
    spelled = [*(moment.strftime(layout) for layout in layouts), f"{seconds / 86400 + 25569:.8f}"]
    assert parse_dates(spelled, day_first=True)[0] == pytest.approx(seconds, abs=0.06, rel=0)
    assert parse_clock_times([f"{moment:%I:%M:%S %p}", f"{moment:%H%M%S}"]).tolist() == [seconds % 86400] * 2


def test_day_and_month_are_told_apart_or_the_guess_is_owned():
    july_9 = datetime(1996, 7, 9, tzinfo=UTC).timestamp()
    for texts, guessed in (
        (["9/7/1996", "13/7/1996"], False),
        (["7/9/1996", "7/13/1996"], False),
        (["7/9/1996"], True),
    ):
        seconds, assumed = parse_dates(texts)
        assert (seconds[0], assumed) == (july_9, guessed)
    with pytest.raises(UnreadableError):
        parse_dates(["2023-02-30"])


@seeded
@given(st.integers(-(10**11), 10**11))
def test_a_number_is_the_same_in_every_locale(cents):
    english = f"{cents / 100:,.2f}"
    for text in (english, english.translate(str.maketrans(",.", ".,")), english.translate(str.maketrans(",.", " ,"))):
        assert parse_numbers([text])[0] == cents / 100


def test_an_ambiguous_comma_is_settled_by_the_file_or_refused():
    assert (parse_numbers(["1,234"], ".")[0], parse_numbers(["1,234"], ",")[0]) == (1234, 1.234)
    with pytest.raises(UnreadableError):
        parse_numbers(["1,234"])
