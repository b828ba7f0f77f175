"""The errors that bad input raises. A message names the cause and the remedy."""


class EcgfastError(ValueError):
    """Base of every error that ecgfast raises for bad input.

    Examples
    --------
    >>> import ecgfast
    >>> try:
    ...     ecgfast.detect_qrs([0.0] * 100, fs=1)
    ... except ecgfast.EcgfastError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(EcgfastError):
    """An argument or option cannot be used.

    Examples
    --------
    >>> import ecgfast
    >>> try:
    ...     ecgfast.detect_qrs([0.0] * 100, fs=-250)
    ... except ValueError as error:
    ...     print(type(error).__name__)
    InputError
    """


class FormatError(EcgfastError):
    """A file or byte string is damaged, ambiguous or of an unknown kind.

    Examples
    --------
    >>> import ecgfast
    >>> try:
    ...     ecgfast.decompress(b"not an archive")
    ... except ecgfast.FormatError as error:
    ...     print(type(error).__name__)
    FormatError
    """


class MissingDataError(EcgfastError, FileNotFoundError):
    """A file or database is not there.

    Examples
    --------
    >>> import ecgfast
    >>> try:
    ...     ecgfast.read("absent.edf")
    ... except ecgfast.MissingDataError as error:
    ...     print(type(error).__name__)
    MissingDataError
    """
