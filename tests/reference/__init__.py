"""The plain model: one `scipy.optimize.linprog` call for each decision, and no solver code of the product's."""
