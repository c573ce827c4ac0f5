"""Linear features of the curves at every scale: windows, contrasts and cosines."""
