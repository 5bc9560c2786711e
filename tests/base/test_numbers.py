"""Parsing, formatting and converting exact numbers."""

from fractions import Fraction

import numpy as np
import pytest

from scspl.base.numbers import approximate, brief, exact, format_number, parse_number


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0, "0"),
        (-1200, "-1200"),
        (Fraction(4, 5), "0.8"),
        (Fraction(-8, 9), "-8/9"),
        (Fraction(1, 10**6), "0.000001"),
        (Fraction(1, 10**7), "1e-7"),
        (Fraction(1, 2**20), "9.5367431640625e-7"),
        (Fraction(16, 10**541), "1.6e-540"),
        (float("-inf"), "-inf"),
    ],
)
def test_numbers_are_formatted_and_parsed_back(number, text):
    assert format_number(number) == text
    assert parse_number(text) == number


def test_numbers_with_thousands_of_digits_are_formatted_and_parsed():
    number = Fraction(7**9000, 3**9000)
    assert parse_number(format_number(number)) == number
    assert brief(number).endswith("e3311") and brief(number)[0] == "≈"
    assert approximate(Fraction(1, 3 * 10**5000)) == "3.33333e-5001"


def test_a_float_becomes_the_decimal_that_it_prints_as():
    assert exact(0.1) == exact(np.float64(0.1)) == Fraction(1, 10)
    assert type(exact(2.0)) is type(exact(np.int32(2))) is int
    assert exact(float("nan")) is exact(True) is exact("1") is None
