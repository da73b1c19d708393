"""The figures of observations and of the archive. A product's figures are in `report/products`."""
