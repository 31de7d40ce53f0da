"""Every experiment under some folders, processed once or as acquisitions finish."""
