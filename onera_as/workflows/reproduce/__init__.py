"""The studies of Lam, Zahm, Marzouk and Willcox (2020), run anew beside their figures."""
