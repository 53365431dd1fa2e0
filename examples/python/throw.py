"""An oracle: how far a ball flies against air drag, in metres.

Each line of input has a speed in m/s, an angle in degrees, and the drag in 1/m.
Each line of output repeats those before the value, so that deli can keep the
value at once, even if this program fails later.
"""

import cmath
import math
import sys

GRAVITY = 9.81
STEPS = 40  # for a flight without drag


def distance(speed: float, angle: float, drag: float) -> float:
    """Integrate v' = -ig - drag |v| v in the complex plane, by the midpoint rule."""
    velocity = cmath.rect(speed, math.radians(angle))
    if velocity.imag <= 0:
        return math.nan  # no flight: this cell cannot be had

    def acceleration(v: complex) -> complex:
        return -1j * GRAVITY - drag * abs(v) * v

    dt = 2 * velocity.imag / GRAVITY / STEPS
    place = 0j
    while True:
        halfway = velocity + dt / 2 * acceleration(velocity)
        if (place + dt * halfway).imag < 0:
            return place.real - place.imag * halfway.real / halfway.imag
        place += dt * halfway
        velocity += dt * acceleration(halfway)


def main() -> None:
    """Answer each line of standard input."""
    for line in sys.stdin:
        speed, angle, drag = map(float, line.split())
        print(line.strip(), distance(speed, angle, drag), flush=True)


if __name__ == "__main__":
    main()
