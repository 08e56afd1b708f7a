import numpy as np
import pytest

from mcinv import InputError, forward
from mcinv.physics.fluids import squirting_modulus

REFERENCE = {
    "water": [(0.98960, 2.4651, 0.4697), (0.98471, 2.5587, 0.3621)],
    "brine": [(1.02439, 2.7017, 0.5880), (1.01979, 2.7979, 0.4569)],
    "methane": [(0.09734, 0.02391, 0.01599), (0.16678, 0.06492, 0.02166)],
    "co2": [(0.60409, 0.05775, 0.04588), (0.74560, 0.17039, 0.06443)],
}


@pytest.mark.parametrize("name", REFERENCE)
def test_fluids_match_the_reference_table(name):
    found = forward.fluid(name, temperature=[60, 80], pressure=[15, 30], salinity=0.05)
    np.testing.assert_allclose(np.transpose(found), REFERENCE[name], rtol=5e-4)


def test_brine_with_no_salt_is_water_and_oil_has_its_api_density():
    brine, water = (
        forward.fluid(name, temperature=50, pressure=20, salinity=0) for name in ("brine", "water")
    )
    assert brine[:2] == pytest.approx(water[:2], rel=0.01)
    oil = forward.fluid("oil", temperature=15.6, pressure=0, api=10)
    assert oil.density == pytest.approx(1, rel=0.01) and 1.5 < oil.bulk_modulus < 3


def test_outside_an_equations_range_it_says_so():
    with pytest.warns(UserWarning, match="outside the range"):
        forward.fluid("brine", temperature=180, pressure=30)
    with pytest.raises(InputError, match="is solid"):
        forward.fluid("water", temperature=-60, pressure=1)
    with pytest.raises(InputError, match="mass fraction"):
        forward.fluid("brine", temperature=20, pressure=1, salinity=35_000)


def test_a_squirting_fluid_is_viscous_when_slow_and_trapped_when_fast():
    frequencies = np.geomspace(1e-6, 1e14, 400)
    moduli = squirting_modulus(2.25, 1e-3, frequencies, 1.0)
    assert moduli[0] == pytest.approx(3j * 2 * np.pi * 1e-6 * 1e-12 / (8 * 1e-6), rel=1e-6)
    assert moduli[-1] == pytest.approx(2.25, rel=1e-3) and (moduli.imag > 0).all()
    assert np.abs(np.diff(np.log(moduli))).max() < 0.15
