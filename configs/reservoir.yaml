# From twelve dry sandstone plugs to a formation, and to the time shift down data/well.las. All are synthetic;
# see data/README.md. After `mcinv study`:
#   mcinv time-lapse results/reservoir.h5 data/well.las --at confining_pressure=45 --at pore_pressure=20
#     --at temperature=70 --at fluid=brine --by pore_pressure=5 --to gas=co2 --to gas_saturation=0.4
data: {file: data/sandstones.csv}
model:
  name: stress_sensitivity
  minerals: {clay: column, quartz: rest}
study:
  population: {quantities: [theta_c], trend: porosity}
output: results/reservoir.h5
