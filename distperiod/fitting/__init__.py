"""A curve beside a model of it: the points, the null, one fitter, and the scans."""
