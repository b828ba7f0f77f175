"""The errors that bad input raises. A message names the cause and the remedy."""


class EcgfastError(ValueError):
    """Base of every error that ecgfast raises for bad input."""


class InputError(EcgfastError):
    """An argument or option cannot be used."""


class FormatError(EcgfastError):
    """A file or byte string is damaged, ambiguous or of an unknown kind."""


class MissingDataError(EcgfastError, FileNotFoundError):
    """A file or database is not there."""
