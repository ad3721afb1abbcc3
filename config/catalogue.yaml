# Chillers in catalogue sizes, beside chillers of any size.
results_dir: results/catalogue
scenarios: [base, catalogue_chillers]
linearisations: [sve, slsqp]
breakpoints: [3]
