"""The front end of an oversampled capture: acquisition, then gain, timing and LMS loops."""
