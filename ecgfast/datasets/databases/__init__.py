"""The registry of public databases. Each is a module of its name here, which defines `DATABASE`."""

DATABASES = (
    "mitdb",
    "nstdb",
    "svdb",
    "cudb",
    "vfdb",
    "ludb",
    "qtdb",
    "cinc2011",
    "cinc2017",
    "afdb",
    "ltafdb",
)
