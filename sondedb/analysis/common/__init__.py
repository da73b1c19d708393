"""What the methods share, chiefly the fitted models: `climatology`, `eof`, `wind` and `water`.

The modules, in the order of the work:

- `settings`: types of parameters.
- `groups`: dividing a dataset's members by cloud class and daypart.
- `fitting`: choosing the members that a model can use, and fitting each group of them.
- `folds`: which profiles are held out together when a model is tested.
- `arrays`: giving the fitted arrays their dimensions, units and long names.
- `modes`: comparing the modes of two fits.
"""
