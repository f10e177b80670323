"""The figures of Tables 1 and 2 in Klaška, Kučera, Musil and Řehák (IJCAI 2023)."""

from typing import NamedTuple


class Published(NamedTuple):
    """Pairs are a mean and its standard deviation."""

    strategy: tuple[float, float]
    cycle: tuple[float, float]
    step_seconds: float
    sample_seconds: float
    stops: tuple[int, int]
    period: tuple[int, int]


PUBLISHED = {
    2: Published((0.24, 0.12), (1.42, 0.51), 0.01, 11.44, (142, 59), (6000, 2)),
    4: Published((0.65, 0.16), (3.55, 0.69), 0.08, 9.34, (172, 38), (6009, 74)),
    6: Published((1.17, 0.04), (6.0, 0.0), 0.28, 8.62, (162, 32), (6000, 0)),
    8: Published((1.55, 0.07), (7.89, 0.29), 0.65, 6.94, (168, 42), (6006, 38)),
    10: Published((1.99, 0.01), (9.83, 0.3), 1.28, 7.33, (138, 41), (6100, 192)),
    12: Published((2.4, 0.01), (11.08, 0.25), 2.21, 7.04, (141, 30), (6030, 112)),
    14: Published((2.79, 0.06), (12.4, 0.65), 3.49, 6.81, (140, 20), (6109, 182)),
    16: Published((3.19, 0.06), (13.09, 0.33), 5.14, 6.22, (150, 26), (6112, 159)),
    18: Published((3.61, 0.01), (13.91, 0.49), 7.4, 5.61, (150, 33), (6184, 152)),
    20: Published((4.01, 0.01), (15.09, 0.84), 10.14, 5.64, (157, 28), (6363, 363)),
}
