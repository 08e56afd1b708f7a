# From twelve dry sandstone plugs (synthetic; see data/README.md) to a formation. After `mcinv study`:
#   mcinv predict results/reservoir.h5 impedance_p tp --at porosity=0.2 --at confining_pressure=45
#     --at pore_pressure=20 --at temperature=70 --at fluid=brine --at salinity=0.05
#     --to pore_pressure=25 --to gas=co2 --to gas_saturation=0.4
data: {file: data/sandstones.csv}
model:
  name: stress_sensitivity
  minerals: {clay: column, quartz: rest}
study:
  population: {quantities: [theta_c], trend: porosity}
output: results/reservoir.h5
