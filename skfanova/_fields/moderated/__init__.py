"""The moderated F and t. The steps are those of "The default" in the manual's methods.

=================== ======================================================
``rules.py``        the constants
``levels.py``       step 3: the groups' levels; step 6: those of a resample
``skew.py``         step 5, and step 6's factor on the variances
``moderator.py``    all that the data decide, and step 4's null residuals
``choice.py``       step 4: which residuals are flipped. Start here
``formulas.py``     step 3's F, or t, from means and moderated variances
``field.py``        the data and the resamples, for any model
``means.py``        the same, quicker, where the model is the groups' means
=================== ======================================================

Variances are (k, f, p, batch), for k groups and p points. Rows are (n, f, r, p). A
hypothesis is f = 1 test, which pools its r responses; a family has f tests, and r = 1.
"""
