import math
import random

import pytest
from sgp4.api import Satrec

from samples import LINE1, LINE2
from skyroster.model.tle import clean_line


def power(field):
    return float(f"{field[0]}0.{field[1:6]}e{field[6].strip()}{field[7]}")


def test_sgp4_reads_every_accepted_line_as_its_columns_say():
    rng = random.Random(0)
    accepted = 0
    for _ in range(4000):
        lines = [list(LINE1[:68]), list(LINE2[:68])]
        for _ in range(2):
            rng.choice(lines)[rng.randrange(7, 68)] = rng.choice("0123456789     -+.A")
        try:
            first, second = (clean_line("".join(line), number) for number, line in enumerate(lines, 1))
        except ValueError:
            continue
        accepted += 1
        record = Satrec.twoline2rv(first, second)
        angles = [math.degrees(each) for each in (record.inclo, record.nodeo, record.argpo, record.mo)]
        assert angles == pytest.approx([float(second[at : at + 8]) for at in (8, 17, 34, 43)]), second
        assert record.ecco == pytest.approx(int(second[26:33]) / 1e7), second
        assert record.no_kozai * 1440 / math.tau == pytest.approx(float(second[52:63]), abs=1e-10), second
        assert (record.epochyr, record.epochdays) == pytest.approx((int(first[18:20]), float(first[20:32]))), first
        assert record.bstar == pytest.approx(power(first[53:61])), first
    assert accepted > 500
