# Storage and loss modulus over five decades (synthetic: M_0 12, M_inf 16, tau 0.005, alpha 0.3).
data: {file: data/spectrum.csv}
model: {name: cole_cole}
output: results/cole_cole.h5
